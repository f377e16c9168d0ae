// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/thin_detection.h"

#include "bpf/policy/caution.h"
#include "unit.h"

#define STOCK_US 200000

static void the_papers_formula(void **state)
{
	assert_true(is_thin(4, 0));
	assert_false(is_thin(5, 0));
	assert_false(is_thin(5, LOSS_ONE * 19 / 100));
	assert_true(is_thin(5, LOSS_ONE * 21 / 100));
	assert_true(is_thin(8, LOSS_ONE / 2));
	assert_false(is_thin(17, LOSS_MAX));
	assert_false(is_thin(UINT32_MAX, LOSS_MAX));
}

static void the_loss_rate_follows_the_losses_and_is_bounded(void **state)
{
	uint64_t seed = 6;
	__u32 rate = 0;

	for (int i = 0; i < 1000; i++)
		rate = next_loss_rate(rate, 3, 1);
	assert_in_range(rate, LOSS_ONE * 24 / 100, LOSS_ONE * 26 / 100);
	for (int i = 0; i < 1000; i++)
		rate = next_loss_rate(rate, 1, 0);
	assert_int_equal(rate, 0);
	for (int i = 0; i < CASES; i++)
		assert_in_range(rate = next_loss_rate(rate, any_u32(&seed), any_u32(&seed)), 0,
				LOSS_MAX);
}

static void the_least_window_never_holds_more_than_its_bytes(void **state)
{
	uint64_t seed = 10;

	assert_int_equal(least_window(2 * 1448, 1448, 100, 50), 2);
	assert_int_equal(least_window(2 * 1448, 400, 100, 0), 7);
	assert_int_equal(least_window(2 * 1448, 100, 100, 0), INITIAL_WINDOW);
	assert_int_equal(least_window(2 * 1448, 100, 100, 16), 16);
	for (int i = 0; i < CASES; i++) {
		__u32 bytes = any_u32(&seed), size = any_u32(&seed), found = any_u32(&seed);
		__u32 needs = i % 2 ? any_u32(&seed) : 0;
		uint64_t window = least_window(bytes, size, found, needs);

		assert_true(window * size <= bytes && window <= found);
		assert_true(window <= INITIAL_WINDOW || window <= needs);
	}
}

static __u32 least_floor_after(struct caution *caution, int acks, struct sighting seen)
{
	while (acks--)
		caution_update(caution, seen);
	return cautious_floor_us(caution, USUAL_ACK_DELAY_US, STOCK_US);
}

static void caution_ends_only_after_a_long_run_of_lone_one_way_acks(void **state)
{
	const struct sighting usual = { .thin = true, .lone = true };
	const struct sighting setbacks[] = { { true, true, .two_way = true },
					     { true, true, .duplicate = true },
					     { .thin = false } };
	struct caution caution = {};

	assert_int_equal(least_floor_after(&caution, 100, (struct sighting){ .thin = true }),
			 USUAL_ACK_DELAY_US);
	for (int i = 0; i < 3; i++) {
		__u32 least_us = setbacks[i].thin ? USUAL_ACK_DELAY_US : STOCK_US;

		assert_int_equal(least_floor_after(&caution, 1, setbacks[i]), least_us);
		assert_int_equal(least_floor_after(&caution, 16, usual), least_us);
		assert_int_equal(least_floor_after(&caution, 1, usual), 0);
	}
}

static void the_high_rtt_is_kept_for_as_long_as_it_keeps_falling_back(void **state)
{
	const struct sighting jump = { .resent = true, .latency_us = 80000, .srtt_us = 20000 },
			      high = { .latency_us = 80000, .srtt_us = 80000 },
			      fall = { .latency_us = 10000, .srtt_us = 70000 },
			      low = { .latency_us = 10000, .srtt_us = 10000 };
	struct caution caution = {};

	least_floor_after(&caution, 30, high);
	least_floor_after(&caution, 1, fall);
	assert_int_equal(caution.high_srtt_ms, 0);
	least_floor_after(&caution, 1, jump);
	for (int steps = 0; steps < 20; steps++) {
		least_floor_after(&caution, 30, high);
		least_floor_after(&caution, 1, fall);
		least_floor_after(&caution, 30, low);
		assert_int_equal(caution.high_srtt_ms, 80);
	}
	least_floor_after(&caution, UNSTEADY_ACKS, low);
	assert_int_equal(caution.high_srtt_ms, 0);
}

static void early_resends_keep_their_pace_then_double_and_end_below_the_rto(void **state)
{
	assert_int_equal(linear_tries(100000, 300000), 6);
	assert_int_equal(linear_tries(25000, 225000), 9);
	assert_int_equal(linear_tries(4000, 204000), 12);
	assert_int_equal(next_wait_us(4000, 12, 12, 204000), 4000);
	assert_int_equal(next_wait_us(4000, 13, 12, 204000), 8000);
	assert_int_equal(next_wait_us(4000, 17, 12, 204000), 128000);
	assert_int_equal(next_wait_us(4000, 18, 12, 204000), 0);
	assert_int_equal(next_wait_us(4000, 255, 0, UINT32_MAX), 0);
}

int test_thin(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_papers_formula),
		cmocka_unit_test(the_loss_rate_follows_the_losses_and_is_bounded),
		cmocka_unit_test(the_least_window_never_holds_more_than_its_bytes),
		cmocka_unit_test(caution_ends_only_after_a_long_run_of_lone_one_way_acks),
		cmocka_unit_test(the_high_rtt_is_kept_for_as_long_as_it_keeps_falling_back),
		cmocka_unit_test(early_resends_keep_their_pace_then_double_and_end_below_the_rto),
	};

	return cmocka_run_group_tests_name("thin", tests, NULL, NULL);
}
