// SPDX-License-Identifier: GPL-2.0
/* The closed forms for stock TCP, beside its timers played out step by step. */
#include "repair/stock_tcp.h"

#include "unit.h"

#define MAX_MS 120000

static __u32 doubled(__u32 ms)
{
	return at_most(2ULL * ms, MAX_MS);
}

static void a_window_halves_for_each_rto_that_has_passed(void **state)
{
	assert_int_equal(window_after_idling(80, 0, 50), 80);
	assert_int_equal(window_after_idling(80, 50, 50), 80);
	assert_int_equal(window_after_idling(80, 51, 50), 40);
	assert_int_equal(window_after_idling(80, 151, 50), 10);
	assert_int_equal(window_after_idling(80, UINT32_MAX, 1), 0);
	assert_int_equal(window_after_idling(80, 100, 0), 80);
}

/* The figure that the kernel's documentation gives for tcp_retries2. */
static void fifteen_retries_stand_for_924_seconds(void **state)
{
	assert_int_equal(backoff_total_ms(NOMINAL_RTO_MS, 16, MAX_MS), 924600);
}

static void a_connection_is_given_up_at_the_first_timeout_past_that(void **state)
{
	uint64_t seed = 1;

	for (int i = 0; i < CASES; i++) {
		__u32 rto_ms = random_between(&seed, 8, MAX_MS) >> random_between(&seed, 0, 9) ?: 8;
		__u32 retries = random_between(&seed, 0, 255), total_ms = 0;

		for (__u32 wait_ms = doubled(rto_ms);
		     total_ms < backoff_total_ms(NOMINAL_RTO_MS, retries + 1, MAX_MS);
		     wait_ms = doubled(wait_ms))
			total_ms += wait_ms;
		assert_in_range(stock_give_up_ms(rto_ms, retries, MAX_MS), total_ms,
				total_ms + total_ms / 8);
	}
}

static void an_orphan_ends_once_its_backoff_is_at_the_maximum(void **state)
{
	uint64_t seed = 2;

	for (int i = 0; i < CASES; i++) {
		__u32 rto_ms = random_between(&seed, 200, 5000), wait_ms = rto_ms;
		__u32 retries = random_between(&seed, 0, 20), total_ms = 0;

		for (__u32 probes = 0; wait_ms < MAX_MS || probes < retries; probes++)
			total_ms += wait_ms = doubled(wait_ms);
		assert_in_range(stock_orphan_ms(rto_ms, retries, MAX_MS), total_ms,
				total_ms + total_ms / 8);
	}
}

int test_stock_tcp(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_window_halves_for_each_rto_that_has_passed),
		cmocka_unit_test(fifteen_retries_stand_for_924_seconds),
		cmocka_unit_test(a_connection_is_given_up_at_the_first_timeout_past_that),
		cmocka_unit_test(an_orphan_ends_once_its_backoff_is_at_the_maximum),
	};

	return cmocka_run_group_tests_name("stock tcp", tests, NULL, NULL);
}
