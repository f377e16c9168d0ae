// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/thin_detection.h"

#include <stdlib.h>

#include "bpf/policy/ack_delay.h"
#include "bpf/policy/caution.h"
#include "unit.h"

#define TICK_US 4000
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

static __u32 after_acks(struct learner *learner, int count, __u32 latency_us)
{
	while (count--)
		learn(learner, &(struct lesson){ latency_us, .lone = true }, TICK_US, STOCK_US);
	return learned_wait_us(learner, STOCK_US, true);
}

static void only_lone_segments_are_evidence(void **state)
{
	struct learner learner = {};

	for (int i = 0; i < 100; i++)
		learn(&learner, &(struct lesson){ 10000 }, TICK_US, STOCK_US);
	assert_int_equal(after_acks(&learner, 0, 0), WAIT_AS_STOCK);
	assert_in_range(after_acks(&learner, 1, 10000), 110000, 111000);
	assert_in_range(after_acks(&learner, EVIDENCE_ENOUGH, 10000), 10001, 11000);
}

static void a_rare_spike_is_forgotten_and_a_frequent_one_is_not(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 1000, 10000);
	assert_true(after_acks(&learner, 1, 90000) > 90000);
	assert_true(after_acks(&learner, 2 * RECENT_EPOCH, 10000) < 11000);
	for (int i = 0; i < 10; i++) {
		after_acks(&learner, 1, 90000);
		after_acks(&learner, 20, 10000);
	}
	assert_true(after_acks(&learner, 100, 10000) > 90000);
	assert_true(after_acks(&learner, 1000, 10000) < 11000);
}

static void a_doubt_brings_more_time_and_a_late_ack_then_is_believed(void **state)
{
	const struct lesson doubt = { 10000, .resent = 1, .duplicates = 1 };
	struct learner learner = {};

	after_acks(&learner, 1000, 10000);
	learn(&learner, &doubt, TICK_US, STOCK_US);
	assert_true(after_acks(&learner, GLANCE_LENGTH - 1, 10000) > 50000);
	assert_true(after_acks(&learner, 1, 10000) < 11000);

	learn(&learner, &doubt, TICK_US, STOCK_US);
	after_acks(&learner, 1, 50000);
	assert_in_range(after_acks(&learner, 200, 10000), 50001, 52000);
}

static void a_stream_that_overlaps_waits_for_the_sack(void **state)
{
	const struct lesson overlapping = { 100000, .sack_us = 140000, .lone = true };
	struct learner learner = {};

	after_acks(&learner, 100, 100000);
	learn(&learner, &overlapping, TICK_US, STOCK_US);
	assert_true(after_acks(&learner, 0, 0) < 103000);
	for (int i = 0; i < 12; i++)
		learn(&learner, &overlapping, TICK_US, STOCK_US);
	assert_in_range(after_acks(&learner, 0, 0), 140001, 143000);
	assert_true(learned_wait_us(&learner, STOCK_US, false) < 103000);
}

static void the_least_window_never_holds_more_than_its_bytes(void **state)
{
	uint64_t seed = 10;

	assert_int_equal(least_window(2 * 1448, 1448, 100), 2);
	assert_int_equal(least_window(2 * 1448, 400, 100), 7);
	for (int i = 0; i < CASES; i++) {
		__u32 bytes = any_u32(&seed), size = any_u32(&seed), found = any_u32(&seed);
		uint64_t window = least_window(bytes, size, found);

		assert_true(window * size <= bytes && window <= found && window <= INITIAL_WINDOW);
	}
}

/* Whatever share of ACKs a receiver delays, a long run wastes at most 1%. */
static void late_acks_stay_within_the_budget(void **state)
{
	uint64_t seed = 7;

	for (int permille = 1; permille < 1000; permille = permille * 3 / 2 + 1) {
		struct learner learner = {};
		int wasted = 0;

		for (int i = 0; i < CASES / 10; i++) {
			__u32 latency_us = random_between(&seed, 20000, 21000) +
					   40000 * random_chance(&seed, permille / 1000.0);

			wasted += latency_us >
				  learned_wait_us(&learner, STOCK_US, true) + (uint64_t)TICK_US;
			after_acks(&learner, 1, latency_us);
		}
		assert_in_range(wasted, 0, CASES / 10 / 100);
	}
}

static void routine_acks_leave_the_wait_as_it_is(void **state)
{
	struct learner learner = {};
	uint64_t seed = 8;
	int batches = 0;

	for (int i = 0; i < CASES / 10; i++) {
		__u32 bound_us = routine_bound_us(&learner),
		      wait_us = learned_wait_us(&learner, STOCK_US, true);
		int count = random_between(&seed, 1, 63);
		struct learner twin = learner;

		if (bound_us > ROUTINE_US && learner.acks % PEAK_EPOCH + count < PEAK_EPOCH) {
			__u32 latency_us = random_between(&seed, 1, bound_us);

			learn_routine(&twin, count, latency_us);
			assert_in_range(learned_wait_us(&twin, STOCK_US, true),
					wait_us - 2 * ROUTINE_US, wait_us + 2 * ROUTINE_US);
			assert_in_range(after_acks(&learner, count, latency_us),
					wait_us - 2 * ROUTINE_US, wait_us + 2 * ROUTINE_US);
			assert_int_equal(twin.debt, learner.debt);
			batches++;
		}
		after_acks(&learner, random_between(&seed, 1, 9),
			   random_chance(&seed, 0.97) ? 20000 : 90000);
	}
	assert_true(batches > CASES / 20);
}

static void doubts_in_a_rhythm_predict_the_next(void **state)
{
	const struct lesson doubt = { 10000, .duplicates = 1, .resent = true };
	struct learner learner = {};

	after_acks(&learner, 100, 10000);
	learn(&learner, &doubt, TICK_US, STOCK_US);
	for (int i = 0; i < 2; i++) {
		after_acks(&learner, 16, 10000);
		assert_false(is_looking(&learner));
		learn(&learner, &doubt, TICK_US, STOCK_US);
	}
	for (int acks = 0; acks < 20; acks++) {
		assert_int_equal(is_looking(&learner),
				 acks < GLANCE_LENGTH || abs(acks - 16) <= RHYTHM_SLACK);
		after_acks(&learner, 1, 10000);
	}
}

static void the_floor_keeps_within_any_bounds(void **state)
{
	uint64_t seed = 9;

	for (int i = 0; i < CASES; i++) {
		__u32 min = any_u32(&seed), max = any_u32(&seed);

		assert_in_range(bounded_floor_us(any_u32(&seed), any_u32(&seed), min, max),
				min < max ? min : max, max);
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
		cmocka_unit_test(only_lone_segments_are_evidence),
		cmocka_unit_test(a_rare_spike_is_forgotten_and_a_frequent_one_is_not),
		cmocka_unit_test(a_doubt_brings_more_time_and_a_late_ack_then_is_believed),
		cmocka_unit_test(a_stream_that_overlaps_waits_for_the_sack),
		cmocka_unit_test(the_least_window_never_holds_more_than_its_bytes),
		cmocka_unit_test(late_acks_stay_within_the_budget),
		cmocka_unit_test(routine_acks_leave_the_wait_as_it_is),
		cmocka_unit_test(doubts_in_a_rhythm_predict_the_next),
		cmocka_unit_test(the_floor_keeps_within_any_bounds),
		cmocka_unit_test(caution_ends_only_after_a_long_run_of_lone_one_way_acks),
		cmocka_unit_test(early_resends_keep_their_pace_then_double_and_end_below_the_rto),
	};

	return cmocka_run_group_tests_name("thin", tests, NULL, NULL);
}
