// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/sctp_timeout.h"

#include "unit.h"

#define RTO_MAX 15000

/* A path that never answers, beside stock SCTP's timer on the same. */
static void no_strike_comes_before_stock_would_count_it(void **state)
{
	uint64_t seed = 11;

	for (int i = 0; i < CASES / 100; i++) {
		__u32 stock_rto = random_between(&seed, 2, 750), start = any_u32(&seed);
		__u32 rto = random_between(&seed, 1, stock_rto), elapsed = 0, stock_due = stock_rto;
		struct t3 t3 = { .strike_due = start };
		bool linear = i % 2;
		int spared = 0;

		t3_on_send(&t3, stock_rto, start, 0);
		for (int strikes = 0; strikes < 10;) {
			uint64_t wait = t3_wait(&t3, rto, linear);
			__u32 timeout =
				t3_timeout(wait < stock_rto ? wait : stock_rto, rto, 0,
					   t3_until_strike(&t3, stock_rto, start + elapsed));

			assert_true(timeout >= rto);
			elapsed += timeout;
			if (t3_on_timeout(&t3, stock_rto, RTO_MAX, start + elapsed, true, linear)) {
				spared++;
				continue;
			}
			strikes++;
			assert_in_range(elapsed, stock_due, stock_due + strikes * rto);
			stock_rto = t3_rto(2 * stock_rto, 0, RTO_MAX);
			stock_due += stock_rto;
		}
		assert_in_range(spared, 0, T3_LINEAR_TRIES + T3_MAX_BACKOFF);
	}
}

static void linear_timeouts_leave_one_doubling_for_the_next_message(void **state)
{
	struct t3 t3 = {};

	for (int i = 0; i < T3_LINEAR_TRIES; i++) {
		t3_on_timeout(&t3, 250, RTO_MAX, 0, true, true);
		assert_int_equal(t3_wait(&t3, 50, true), 50);
	}
	t3_on_ack(&t3, 250, 0);
	assert_int_equal(t3_wait(&t3, 50, true), 100);
}

int test_t3(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_strike_comes_before_stock_would_count_it),
		cmocka_unit_test(linear_timeouts_leave_one_doubling_for_the_next_message),
	};

	return cmocka_run_group_tests_name("t3", tests, NULL, NULL);
}
