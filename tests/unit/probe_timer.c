// SPDX-License-Identifier: GPL-2.0
#include "restart/probe_timer.h"

#include "unit.h"
#include <internal/jiffies.h>

static const __u32 rates[] = { 100, 250, 300, 1000 };

static void jiffies_round_up_at_every_hz(void **state)
{
	uint64_t seed = 3;

	for (int i = 0; i < CASES; i++) {
		__u32 hz = rates[i % 4], us = random_between(&seed, 1, 120 * USEC_PER_SEC);
		__u32 jiffies = us_to_jiffies(us, hz);

		assert_true(jiffies_to_us(jiffies, hz) >= us);
		assert_true(jiffies_to_us(jiffies - 1, hz) < us);
		assert_int_equal(us_to_jiffies(jiffies_to_us(jiffies, hz), hz), jiffies);
	}
}

static void short_paths_are_exact_and_long_ones_partial(void **state)
{
	/* At HZ=250, for round trips of 80, 160 and 240 ms. */
	struct probe_terms near = { 40, 50, 71, 0 }, far = { 80, 50, 91, 0 },
			   farther = { 120, 50, 111, 0 };

	assert_int_equal(probe_timeout(&near, near.rto_min), 71);
	assert_int_equal(probe_timeout(&near, steered_rto_min(&near, 51)), 51);
	assert_int_equal(probe_timeout(&far, steered_rto_min(&far, 51)), 82);
	assert_int_equal(probe_timeout(&farther, steered_rto_min(&farther, 51)), 111);
}

static void only_what_can_be_written_back_is_restorable(void **state)
{
	assert_false(rto_min_restorable(1, 250));
	assert_true(rto_min_restorable(2, 250));
	assert_true(rto_min_restorable(50, 250));
	assert_false(rto_min_restorable(51, 250));
	assert_true(rto_min_restorable(200, 1000));
}

static void steering_is_never_early_never_postpones_and_is_the_best(void **state)
{
	uint64_t seed = 4;

	for (int i = 0; i < CASES; i++) {
		__u32 hz = rates[i % 4];
		struct probe_terms terms = {
			.two_srtt = random_between(&seed, 1, hz / 2),
			.rto_min = random_between(&seed, RTO_MIN_LOWEST, RTO_MIN_HIGHEST(hz)),
			.rto = random_between(&seed, 1, hz),
			.pacing = random_between(&seed, 0, 3),
		};
		__u32 wanted = random_between(&seed, 1, terms.rto);
		__u32 rto_min = steered_rto_min(&terms, wanted);
		__u32 stock = probe_timeout(&terms, terms.rto_min);
		__u32 steered = probe_timeout(&terms, rto_min);

		assert_true(rto_min_restorable(rto_min, hz));
		assert_in_range(steered, wanted < stock ? wanted : stock, stock);
		if (steered > wanted)
			assert_int_equal(rto_min, RTO_MIN_LOWEST);
	}
}

int test_probe_timer(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(jiffies_round_up_at_every_hz),
		cmocka_unit_test(short_paths_are_exact_and_long_ones_partial),
		cmocka_unit_test(only_what_can_be_written_back_is_restorable),
		cmocka_unit_test(steering_is_never_early_never_postpones_and_is_the_best),
	};

	return cmocka_run_group_tests_name("steer", tests, NULL, NULL);
}
