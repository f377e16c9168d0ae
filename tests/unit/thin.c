// SPDX-License-Identifier: GPL-2.0
#include "repair/caution.h"
#include "repair/tries.h"
#include "thin/sizes.h"
#include "unit.h"

static void voice_is_thin_and_a_burst_or_a_backlog_is_not(void **state)
{
	assert_true(is_thin((struct backlog){ 25 * 200, 0, 25, 0 }, 1448));
	assert_true(is_thin((struct backlog){ 50 * 200, 0, 50, 24 }, 1448));
	assert_true(is_thin((struct backlog){ 1448, 3 * 1448, 1, 0 }, 1448));
	assert_false(is_thin((struct backlog){ 50 * 200, 0, 50, 0 }, 1448));
	assert_false(is_thin((struct backlog){ 5 * 1448, 0, 5, 0 }, 1448));
	assert_false(is_thin((struct backlog){ 100 * 1448, 100000, 100, 99 }, 1448));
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

/* A floor of 1 ms is asked for, at an RTT of 100. */
static __u32 floor_after(struct caution *caution, int acks, struct ack ack, __u32 next_us)
{
	while (acks--)
		weigh_caution(caution, &ack, true, false);
	return cautious_floor_us(caution,
				 &(struct terms){ 1000, 100000, 44000, next_us, 4000, true });
}

static void caution_ends_only_after_a_long_run_of_lone_one_way_acks(void **state)
{
	const struct ack lone = { 1 }, duplicate = { 1, .duplicates = 1 };
	struct caution caution = {};

	assert_int_equal(floor_after(&caution, 100, (struct ack){ 2 }, 0), 44000);
	for (int setback = 0; setback < 3; setback++) {
		weigh_caution(&caution, setback ? &lone : &duplicate, setback != 1, setback == 2);
		assert_int_equal(floor_after(&caution, 16, lone, 0),
				 setback == 1 ? NO_WAIT : 44000);
		assert_int_equal(floor_after(&caution, 1, lone, 0), 1000);
	}
}

static void a_stream_that_sends_again_meanwhile_waits_for_the_sack(void **state)
{
	const struct ack lone = { 1 }, overlapping = { 1, .gap_us = 40000 };
	struct caution caution = {};

	assert_int_equal(floor_after(&caution, 17, lone, 250000), 1000);
	assert_true(floor_after(&caution, 1, lone, 105000) > 105000);
	assert_int_equal(floor_after(&caution, 1, overlapping, 0), 1000);
	assert_true(floor_after(&caution, 4, overlapping, 0) > 40000);
	assert_int_equal(floor_after(&caution, 30, lone, 0), 1000);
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
		cmocka_unit_test(voice_is_thin_and_a_burst_or_a_backlog_is_not),
		cmocka_unit_test(the_least_window_never_holds_more_than_its_bytes),
		cmocka_unit_test(caution_ends_only_after_a_long_run_of_lone_one_way_acks),
		cmocka_unit_test(a_stream_that_sends_again_meanwhile_waits_for_the_sack),
		cmocka_unit_test(early_resends_keep_their_pace_then_double_and_end_below_the_rto),
	};

	return cmocka_run_group_tests_name("thin", tests, NULL, NULL);
}
