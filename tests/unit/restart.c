// SPDX-License-Identifier: GPL-2.0
#include "restart/rule.h"

#include "common/histogram.h"
#include "unit.h"

static void expect(struct flight flight, __u32 rrthresh, enum restart_rule rule, __u32 timeout_us)
{
	struct restart restart = rto_restart(&flight, rrthresh);

	assert_int_equal(restart.rule, rule);
	assert_int_equal(restart.timeout_us, timeout_us);
}

static void step_3a_takes_the_age_off(void **state)
{
	expect((struct flight){ 1, 0, 80000, 284000 }, 4, RULE_RESTART, 204000);
	expect((struct flight){ 1, 0, 283999, 284000 }, 4, RULE_RESTART, 1);
	expect((struct flight){ 1, 0, 0, 284000 }, 4, RULE_RESTART, 284000);
}

static void step_3b_keeps_the_full_rto(void **state)
{
	expect((struct flight){ 1, 0, 284000, 284000 }, 4, RULE_NOT_POSITIVE, 284000);
	expect((struct flight){ 1, 0, UINT32_MAX, 284000 }, 4, RULE_NOT_POSITIVE, 284000);
}

static void step_2_sums_outstanding_and_unsent(void **state)
{
	expect((struct flight){ 3, 0, 10, 100 }, 4, RULE_RESTART, 90);
	expect((struct flight){ 4, 0, 10, 100 }, 4, RULE_TOO_MANY, 100);
	expect((struct flight){ 1, 2, 10, 100 }, 4, RULE_RESTART, 90);
	expect((struct flight){ 1, 3, 10, 100 }, 4, RULE_TOO_MANY, 100);
	expect((struct flight){ 1, 0, 10, 100 }, 0, RULE_TOO_MANY, 100);
	expect((struct flight){ 2, UINT32_MAX, 10, 100 }, 4, RULE_TOO_MANY, 100);
}

static void unsent_data_and_the_fin_are_counted(void **state)
{
	assert_int_equal(unsent_segments(0, false, 1448), 0);
	assert_int_equal(unsent_segments(1, false, 1448), 1);
	assert_int_equal(unsent_segments(1448, false, 1448), 1);
	assert_int_equal(unsent_segments(1449, false, 1448), 2);
	assert_int_equal(unsent_segments(0, true, 1448), 0);	/* the FIN has left */
	assert_int_equal(unsent_segments(1, true, 1448), 1);	/* it waits alone */
	assert_int_equal(unsent_segments(1449, true, 1448), 1); /* it rides on data */
	assert_int_equal(unsent_segments(1450, true, 1448), 2);
	assert_int_equal(unsent_segments(5, false, 0), 5);
}

static void unsent_segments_just_hold_the_data(void **state)
{
	uint64_t seed = 1;

	for (int i = 0; i < CASES; i++) {
		uint64_t bytes = any_u32(&seed), mss = random_between(&seed, 1, 65535);
		uint64_t segments = unsent_segments(bytes, false, mss);

		assert_in_range(segments * mss, bytes, bytes + mss - 1);
	}
}

static void a_timeout_is_never_early_late_or_zero(void **state)
{
	uint64_t seed = 2;
	int seen[3] = {};

	for (int i = 0; i < CASES; i++) {
		struct flight flight = { any_u32(&seed), any_u32(&seed), any_u32(&seed),
					 any_u32(&seed) | 1 };
		struct restart restart = rto_restart(&flight, any_u32(&seed));

		assert_in_range(restart.timeout_us, 1, flight.rto_us);
		assert_true((uint64_t)flight.earliest_us + restart.timeout_us >= flight.rto_us);
		seen[restart.rule]++;
	}
	for (int rule = 0; rule < 3; rule++)
		assert_true(seen[rule] > CASES / 100);
}

static void the_histograms_bounds_are_inclusive(void **state)
{
	assert_int_equal(saved_bucket(1), RTOR_SAVED_UPTO_4MS);
	assert_int_equal(saved_bucket(4000), RTOR_SAVED_UPTO_4MS);
	assert_int_equal(saved_bucket(4001), RTOR_SAVED_UPTO_8MS);
	assert_int_equal(saved_bucket(80000), RTOR_SAVED_UPTO_128MS);
	assert_int_equal(saved_bucket(1024000), RTOR_SAVED_UPTO_1024MS);
	assert_int_equal(saved_bucket(UINT32_MAX), RTOR_SAVED_MORE);
}

int test_restart(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(step_3a_takes_the_age_off),
		cmocka_unit_test(step_3b_keeps_the_full_rto),
		cmocka_unit_test(step_2_sums_outstanding_and_unsent),
		cmocka_unit_test(unsent_data_and_the_fin_are_counted),
		cmocka_unit_test(unsent_segments_just_hold_the_data),
		cmocka_unit_test(a_timeout_is_never_early_late_or_zero),
		cmocka_unit_test(the_histograms_bounds_are_inclusive),
	};

	return cmocka_run_group_tests_name("restart", tests, NULL, NULL);
}
