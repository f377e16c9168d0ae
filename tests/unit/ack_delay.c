// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/ack_delay.h"

#include <math.h>

#include "bench/bench.h"
#include "bpf/policy/copy_rules.h"
#include "bpf/policy/overlap.h"
#include "bpf/policy/peer_memory.h"
#include "unit.h"

static const struct lesson doubt = { 10000, .is_doubt = true, .waited_us = 11000 };

static __u32 after_acks(struct learner *learner, int count, __u32 latency_us)
{
	while (count--)
		learn(learner, &(struct lesson){ latency_us, .lone = true });
	return learned_wait_us(learner);
}

/* Returns the copies that leave before an ACK which takes @latency_us. */
static int answer_after(struct learner *learner, __u32 latency_us)
{
	const __u32 wait_us = learned_wait_us(learner),
		    tries = at_most(affordable_tries(learner), 12);
	const __u32 repeat_us = (__u32)fmax(wait_us, repeat_wait_us(learner));
	__u16 copies = 0;

	for (__u64 at_us = wait_us; at_us < latency_us && copies < tries;)
		at_us += gap_after_us(++copies, repeat_us);
	learn(learner, &(struct lesson){ latency_us, .lone = true, .resends = copies });
	return copies;
}

static void only_lone_segments_count_and_the_first_get_a_margin(void **state)
{
	struct learner learner = {};

	for (int i = 0; i < 100; i++)
		learn(&learner, &(struct lesson){ 10000 });
	assert_int_equal(after_acks(&learner, 0, 0), WAIT_AS_STOCK);
	assert_in_range(after_acks(&learner, 1, 10000), 30000, 33000);
	assert_in_range(after_acks(&learner, CONVINCING_ACKS, 10000), 10001, 11000);
	assert_int_equal(after_acks(&learner, 1, 5000000), WAIT_AS_STOCK);
}

static void jitter_within_the_guard_draws_no_margin(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 1, 2300);
	assert_in_range(after_acks(&learner, CONVINCING_ACKS, 2000), 2500, 2900);
}

static void a_rare_spike_is_forgotten_and_a_frequent_one_is_not(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 1000, 10000);
	answer_after(&learner, 90000);
	assert_true(learned_wait_us(&learner) > 90000);
	assert_true(after_acks(&learner, 2, 10000) < 11000);
	assert_true(repeat_wait_us(&learner) > 90000);
	for (int i = 0; i < MOST_SAVINGS / RESEND; i++) {
		answer_after(&learner, 90000);
		after_acks(&learner, 20, 10000);
	}
	assert_true(after_acks(&learner, 100, 10000) > 90000);
	assert_true(after_acks(&learner, 2 * PERIOD_ACKS, 10000) < 11000);
	assert_true(repeat_wait_us(&learner) < 11000);
}

/* The peer delays by @delay_us, but answers a duplicate at once and then sends @quick quick ACKs.
 */
static int wasted_on_a_peer_that_begins_to_delay(__u32 delay_us, int quick)
{
	struct learner learner = {};
	int wasted = 0, left = 0;

	after_acks(&learner, 1000, 10000);
	for (int i = 0; i < 5000; i++) {
		__u32 latency_us = 10000 + (left ? 0 : delay_us);

		left -= !!left;
		if (latency_us <= learned_wait_us(&learner)) {
			after_acks(&learner, 1, latency_us);
			continue;
		}
		learn(&learner, &doubt);
		left = quick;
		wasted++;
	}
	assert_in_range(learned_wait_us(&learner), 10000 + delay_us, 15000 + delay_us);
	return wasted;
}

static void a_look_finds_a_delay_that_resends_hide(void **state)
{
	assert_int_equal(wasted_on_a_peer_that_begins_to_delay(40000, 0), 1);
	assert_int_equal(wasted_on_a_peer_that_begins_to_delay(200000, 0), 1);
	assert_int_equal(wasted_on_a_peer_that_begins_to_delay(40000, 16), 2);
	assert_int_equal(wasted_on_a_peer_that_begins_to_delay(200000, 16), 3);
}

/* Each loss sets Linux's quick ACKs off again, and its delay ends on a tick of 4 ms. */
static void and_it_stays_found_whatever_its_length(void **state)
{
	uint64_t seed = 4;

	for (__u32 delay_us = 40000; delay_us <= 200000; delay_us += 5000) {
		struct learner learner = {};
		int wasted = 0, quick = 0;

		after_acks(&learner, 1000, 10000);
		for (int i = 0; i < 4000; i++) {
			const __u32 latency_us =
				10000 + (quick ? 0 : delay_us + random_between(&seed, 0, 4000));

			quick -= !!quick;
			if (random_chance(&seed, 0.03)) {
				learn(&learner, &(struct lesson){ .follows_loss = true });
				quick = 16;
			} else if (latency_us <= learned_wait_us(&learner)) {
				after_acks(&learner, 1, latency_us);
			} else if (latency_us <= learned_wait_us(&learner) + 10000) {
				wasted += answer_after(&learner, latency_us);
				quick = 16;
			} else {
				learn(&learner, &doubt);
				quick = 16;
				wasted++;
			}
		}
		assert_in_range(wasted, 1, 10);
	}
}

/* As lwIP does, when its tick and the messages are out of step. */
static void and_one_that_shows_only_in_acks_of_two_messages(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 1000, 20000);
	learn(&learner, &doubt);
	for (int i = 0; i < 2; i++)
		learn(&learner, &(struct lesson){ 170000, .spread_us = 150000 });
	assert_true(after_acks(&learner, 10, 20000) > 170000);
}

/* On a rough path, a look may well meet one of its stalls. */
static void but_a_longer_delay_has_to_show_twice(void **state)
{
	for (__u32 stall_us = 70000; stall_us <= 400000; stall_us += 30000) {
		struct learner learner = {};

		after_acks(&learner, 100, 10000);
		learn(&learner, &doubt);
		after_acks(&learner, 1, stall_us);
		assert_true(after_acks(&learner, CONVINCING_ACKS, 10000) < 11000);
	}
}

/* As on Wi-Fi through a repeater. */
static void a_run_of_stalls_raises_the_wait_only_while_it_lasts(void **state)
{
	const __u32 run_us[] = { 177000, 60000, 162000, 144000, 81000, 56000, 57000 };
	struct learner learner = {};

	after_acks(&learner, 300, 55000);
	learn(&learner, &(struct lesson){ 55000, .is_doubt = true, .waited_us = 57000 });
	for (size_t i = 0; i < sizeof(run_us) / sizeof(*run_us); i++)
		after_acks(&learner, 1, run_us[i]);
	assert_in_range(learned_wait_us(&learner), 110000, 180000);
	assert_true(after_acks(&learner, 20, 55000) < 90000);
}

/* Its delay is anything up to a tick. Without SACK a loss is a doubt too, and uses looks up. */
static void a_peer_that_answers_on_a_tick_stays_within_the_budget(void **state)
{
	for (uint64_t run = 0; run < 100; run++) {
		struct learner learner = {};
		uint64_t seed = run;
		int wasted = 0;

		for (int i = 0; i < 4000; i++) {
			const __u32 latency_us = random_between(&seed, 20000, 270000);
			const __u32 wait_us = at_most(learned_wait_us(&learner), 420000);
			const bool is_lost = random_chance(&seed, 0.02);

			if (i % 1000 == 0)
				learner = (struct learner){};
			wasted += !is_lost && latency_us > wait_us;
			if (is_lost || latency_us > wait_us + 20000)
				learn(&learner, &(struct lesson){ .is_doubt = true });
			else
				learn(&learner,
				      &(struct lesson){ latency_us, .lone = true,
							.resends = latency_us > wait_us });
		}
		assert_in_range(wasted, 0, 40);
	}
}

/* Otherwise a path that has become slower would waste a resend on every message until then. */
static void two_doubts_in_a_row_bring_a_look_however_many_found_nothing(void **state)
{
	for (int earlier = 0; earlier < 64; earlier++) {
		struct learner learner = {};

		for (int i = 0; i <= earlier; i++) {
			after_acks(&learner, 50, 10000);
			learn(&learner, &doubt);
		}
		learn(&learner, &doubt);
		assert_true(learned_wait_us(&learner) > 10000 + USUAL_ACK_DELAY_US);
	}
}

static void a_stall_that_held_up_the_resend_too_is_measured(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 100, 10000);
	learn(&learner,
	      &(struct lesson){ 120000, .is_doubt = true, .resends = 1, .waited_us = 11000 });
	assert_in_range(learned_wait_us(&learner), 131001, 134000);
	after_acks(&learner, 10, 10000);
	assert_in_range(repeat_wait_us(&learner), 131001, 134000);
	assert_true(learner.balance < 0);
}

static void one_ack_for_two_messages_counts_only_if_that_is_the_peers_habit(void **state)
{
	const struct lesson pair = { 90000, .spread_us = 80000 };
	struct learner learner = {};

	after_acks(&learner, 100, 10000);
	learn(&learner, &pair);
	after_acks(&learner, 2, 10000);
	assert_true(repeat_wait_us(&learner) < 11000);
	after_acks(&learner, 1, 60000);
	learn(&learner, &pair);
	after_acks(&learner, 2, 10000);
	assert_true(repeat_wait_us(&learner) > 90000);
}

static void a_lost_ack_costs_nothing_but_a_stall_of_two_messages_does(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 100, 10000);
	learn(&learner, &(struct lesson){ 90000, .resends = 3, .spread_us = 80000 });
	assert_false(is_in_debt(&learner));
	after_acks(&learner, 2, 10000);
	learn(&learner, &(struct lesson){ 300000, .resends = 3, .spread_us = 80000 });
	assert_true(is_in_debt(&learner));
}

static void lost_acks_bring_few_looks(void **state)
{
	struct learner learner = {};
	uint64_t seed = 5;
	int looking = 0;

	for (int i = 0; i < 10000; i++) {
		if (random_chance(&seed, 0.05))
			learn(&learner, &doubt);
		else
			looking += after_acks(&learner, 1, 10000) > 11000;
	}
	assert_in_range(looking, 100, 1000);
}

static double waste_percent(double (*latency_us)(uint64_t *seed, double shape), double shape)
{
	struct learner learner = {};
	uint64_t seed = 7;
	int wasted = 0;

	for (int i = 0; i < 20000; i++) {
		__u32 us = (__u32)fmin(latency_us(&seed, shape), 4e6);

		wasted += answer_after(&learner, us);
	}
	return wasted / 200.0;
}

static double sometimes_delayed(uint64_t *seed, double share)
{
	return 20000 + 1000 * random_unit(seed) + 40000 * random_chance(seed, share);
}

static double heavy_tailed(uint64_t *seed, double shape)
{
	return 4000 / pow(1 - random_unit(seed), shape);
}

static void late_acks_stay_within_the_budget_whatever_their_distribution(void **state)
{
	for (int permille = 1; permille < 1000; permille = permille * 3 / 2 + 1) {
		assert_true(waste_percent(sometimes_delayed, permille / 1000.0) < 0.8);
		assert_true(waste_percent(heavy_tailed, permille / 1000.0) < 0.8);
	}
}

/* No wait could cover them, so a longer one would cost time and spare no resend. */
static void rare_long_stalls_leave_the_wait_short(void **state)
{
	struct learner learner = {};

	for (int stall = 0; stall < 20; stall++) {
		assert_true(after_acks(&learner, 200, 5000) < 6000);
		learn(&learner, &(struct lesson){ 1000000, .lone = true, .resends = 1 });
	}
}

/* The best fixed wait is the one that as many ACKs exceed as the account pays for. */
static void the_wait_is_near_the_best_fixed_one_in_hindsight(void **state)
{
	static double latency_us[30000];
	const int count = sizeof(latency_us) / sizeof(*latency_us);
	uint64_t seed = 11;

	for (int tenths = 1; tenths <= 6; tenths++) {
		struct learner learner = {};
		double total_us = 0;

		for (int i = 0; i < count; i++) {
			latency_us[i] = fmin(heavy_tailed(&seed, tenths / 10.0), 4e6);
			total_us += fmin(learned_wait_us(&learner), 210000);
			answer_after(&learner, (__u32)latency_us[i]);
		}
		sort_for_mean(latency_us, count);
		assert_true(total_us / count <
			    1.2 * with_guard((__u32)latency_us[count - count / RESEND]));
	}
}

/* Each stall is longer than any before, so no memory of those can foresee it. */
static void the_account_bounds_what_no_wait_could_foresee(void **state)
{
	for (int every = 3; every < 1000; every *= 2) {
		struct learner learner = {};
		int wasted = 0;

		for (int i = 1; i <= 4000; i++) {
			const double stall_us = fmin(4000 * pow(1.05, (double)i / every), 4e6);

			wasted += answer_after(&learner, i % every ? 2000 : (__u32)stall_us);
		}
		assert_in_range(wasted, 1, (4000 + OVERDRAFT) / RESEND + 1);
	}
}

static void a_debt_leaves_one_try_or_none_until_it_is_worked_off(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 200, 10000);
	assert_int_equal(answer_after(&learner, 45000), 4);
	assert_int_equal(affordable_tries(&learner), 1);
	assert_int_equal(answer_after(&learner, 900000), 1);
	learn(&learner, &(struct lesson){ 2000000, .resends = 12 });
	assert_int_equal(after_acks(&learner, 2, 10000), WAIT_AS_STOCK);
	assert_true(after_acks(&learner, MOST_DEBT, 10000) < 11000);
	assert_true(affordable_tries(&learner) > QUICK_TRIES);
}

/* As when a stranger delays its first ACK by 200 ms. */
static void but_one_needless_resend_is_no_debt(void **state)
{
	struct learner learner = {};

	learn(&learner, &(struct lesson){ 300000, .lone = true, .resends = 1 });
	after_acks(&learner, CONVINCING_ACKS, 300000);
	assert_int_equal(affordable_tries(&learner), ALL_TRIES);
	pay_for(&learner, 1);
	assert_int_equal(affordable_tries(&learner), 1);
}

static void a_remembered_stall_costs_a_try_and_a_long_one_the_probes(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 100, 4000);
	after_acks(&learner, 1, 300000);
	after_acks(&learner, 30, 4000);
	assert_int_equal(affordable_tries(&learner), 1);
	assert_true(affords_probes(&learner));
	after_acks(&learner, 1, 2 * LONG_STALL_US);
	after_acks(&learner, PERIOD_ACKS, 4000);
	assert_false(is_in_debt(&learner));
	assert_false(affords_probes(&learner));
	after_acks(&learner, PERIOD_ACKS, 4000);
	assert_true(affords_probes(&learner));
}

static void resends_that_were_needed_cost_nothing(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 20, 10000);
	for (int i = 0; i < 100; i++)
		learn(&learner, &(struct lesson){ 10000, .resends = 3, .waited_us = 11000 });
	assert_false(is_in_debt(&learner));
}

static void routine_acks_leave_the_wait_as_it_is(void **state)
{
	struct learner learner = {};
	uint64_t seed = 8;
	int batches = 0;

	for (int i = 0; i < CASES / 10; i++) {
		const __u32 late_us = routine_lateness_us(&learner), base_us = usual_us(&learner);
		const int count = random_between(&seed, 2, 63);
		struct learner twin = learner;
		__s16 balance;

		if (late_us && learner.acks % PERIOD_ACKS + count < PERIOD_ACKS) {
			const __u32 latency_us =
				random_between(&seed, base_us - ROUTINE_US + 1, base_us + late_us);

			pass_routine_acks(&twin, count);
			after_acks(&learner, count, latency_us);
			assert_int_equal(twin.acks, learner.acks);
			assert_int_equal(twin.balance, learner.balance);
			balance = learner.balance;

			/* Without the margin, which goes by a usual latency that the twin has not
			 * followed. */
			twin.balance = learner.balance = MOST_SAVINGS;
			assert_in_range(covered_us(&learner), covered_us(&twin) - 2 * ROUTINE_US,
					covered_us(&twin) + 2 * ROUTINE_US);
			learner.balance = balance;
			batches++;
		}
		for (int acks = random_between(&seed, 1, 9); acks; acks--)
			answer_after(&learner, random_chance(&seed, 0.9) ? 20000 : 60000);
	}
	assert_true(batches > CASES / 100);
}

/* Only the slower ACKs of a jittery path reach learn(), and must not pass for its usual ones. */
static void routine_acks_leave_the_usual_latency_low(void **state)
{
	struct learner learner = {};

	after_acks(&learner, 100, 4000);
	after_acks(&learner, 1, 30000);
	after_acks(&learner, PERIOD_ACKS, 4000);
	for (__u32 latency_us = 8000; latency_us < 30000; latency_us += 4000) {
		after_acks(&learner, 1, latency_us);
		while (!routine_lateness_us(&learner))
			after_acks(&learner, 1, 4000);
		pass_routine_acks(&learner, 20);
		assert_in_range(usual_us(&learner), 4000, 4100);
	}
}

static void a_delay_that_recurs_stays_covered_at_no_cost(void **state)
{
	struct learner learner = {};
	int wasted = 0;

	for (int i = 1; i < 20000; i++)
		wasted += answer_after(&learner, i < 17 || i % 100 ? 10000 : 40000);
	assert_in_range(wasted, 1, 3);
	assert_in_range(after_acks(&learner, 2, 10000), 40001, 41500);
}

/* On a long path the late ACK is back before a resend could be answered, so it raises no doubt. */
static void so_does_one_that_no_allowance_would_reach(void **state)
{
	for (__u32 delay_us = 100000; delay_us <= 250000; delay_us += 50000) {
		struct learner learner = {};
		int wasted = 0;

		for (int i = 1; i < 20000; i++)
			wasted += answer_after(&learner, 300000 + (i % 20 ? 0 : delay_us));
		assert_int_equal(wasted, 2);
	}
}

static void a_jittery_path_gets_few_tries_until_it_has_savings(void **state)
{
	struct learner learner = {};

	after_acks(&learner, CONVINCING_ACKS - 1, 4000);
	assert_int_equal(affordable_tries(&learner), 2);
	after_acks(&learner, 1, 4000);
	assert_int_equal(affordable_tries(&learner), ALL_TRIES);
	assert_true(repeat_wait_us(&learner) < 5000);

	after_acks(&learner, 1, 12000);
	after_acks(&learner, 2, 4000);
	assert_int_equal(affordable_tries(&learner), 2);
	assert_true(repeat_wait_us(&learner) > FIRST_ALLOWANCE_US);
	for (int i = 0; i < MOST_SAVINGS; i++)
		after_acks(&learner, 1, i % 50 ? 4000 : 12000);
	assert_int_equal(affordable_tries(&learner), 8);
	assert_true(repeat_wait_us(&learner) < 13000);

	after_acks(&learner, 1, 2 * LONG_STALL_US);
	assert_int_equal(affordable_tries(&learner), 1);
}

/* The fast path would hide them from the jitter, which is what covers such a peer. */
static void no_acks_of_a_peer_that_answers_on_a_tick_are_routine(void **state)
{
	struct learner learner = {};
	uint64_t seed = 3;

	for (int i = 0; i < 1000; i++) {
		after_acks(&learner, 1, random_between(&seed, 20000, 270000));
		assert_int_equal(routine_lateness_us(&learner), 0);
	}
}

static void a_stream_that_overlaps_waits_for_the_sack(void **state)
{
	struct overlap overlap = {};

	overlap_on_ack(&overlap, 100000, 140000);
	assert_int_equal(wait_past_sack_us(&overlap, 102000), 102000);
	for (int i = 0; i < 12; i++)
		overlap_on_ack(&overlap, 100000, 140000);
	assert_in_range(wait_past_sack_us(&overlap, 102000), 140001, 143000);
	overlap_fade(&overlap, 63);
	assert_false(often_overlaps(&overlap));
}

static void a_peer_is_recalled_unless_the_path_has_become_much_shorter(void **state)
{
	struct peer peer = { .rtt_us = 20000 };
	struct learner learner = {};

	assert_false(recall(&learner, &peer, 20000));
	after_acks(&peer.learner, 100, 60000);
	assert_false(recall(&learner, &peer, 5000));
	assert_true(recall(&learner, &peer, 20000));
	assert_in_range(learned_wait_us(&learner), 60001, 62000);
	assert_true(recall(&learner, &peer, 90000));
	assert_in_range(learned_wait_us(&learner), 90001, 93000);
	assert_in_range(handshake_wait_us(&peer), 20001, 22000);

	after_acks(&peer.learner, MOST_SAVINGS, 60000);
	assert_true(recall(&learner, &peer, 20000) && learner.balance == MOST_SAVINGS);
	assert_true(recall(&learner, &peer, 20000) && learner.balance == 0);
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

int test_ack_delay(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_lone_segments_count_and_the_first_get_a_margin),
		cmocka_unit_test(jitter_within_the_guard_draws_no_margin),
		cmocka_unit_test(a_rare_spike_is_forgotten_and_a_frequent_one_is_not),
		cmocka_unit_test(a_look_finds_a_delay_that_resends_hide),
		cmocka_unit_test(and_it_stays_found_whatever_its_length),
		cmocka_unit_test(and_one_that_shows_only_in_acks_of_two_messages),
		cmocka_unit_test(but_a_longer_delay_has_to_show_twice),
		cmocka_unit_test(a_run_of_stalls_raises_the_wait_only_while_it_lasts),
		cmocka_unit_test(a_peer_that_answers_on_a_tick_stays_within_the_budget),
		cmocka_unit_test(two_doubts_in_a_row_bring_a_look_however_many_found_nothing),
		cmocka_unit_test(a_stall_that_held_up_the_resend_too_is_measured),
		cmocka_unit_test(one_ack_for_two_messages_counts_only_if_that_is_the_peers_habit),
		cmocka_unit_test(a_lost_ack_costs_nothing_but_a_stall_of_two_messages_does),
		cmocka_unit_test(lost_acks_bring_few_looks),
		cmocka_unit_test(late_acks_stay_within_the_budget_whatever_their_distribution),
		cmocka_unit_test(rare_long_stalls_leave_the_wait_short),
		cmocka_unit_test(the_wait_is_near_the_best_fixed_one_in_hindsight),
		cmocka_unit_test(the_account_bounds_what_no_wait_could_foresee),
		cmocka_unit_test(a_debt_leaves_one_try_or_none_until_it_is_worked_off),
		cmocka_unit_test(but_one_needless_resend_is_no_debt),
		cmocka_unit_test(a_remembered_stall_costs_a_try_and_a_long_one_the_probes),
		cmocka_unit_test(resends_that_were_needed_cost_nothing),
		cmocka_unit_test(routine_acks_leave_the_wait_as_it_is),
		cmocka_unit_test(routine_acks_leave_the_usual_latency_low),
		cmocka_unit_test(a_delay_that_recurs_stays_covered_at_no_cost),
		cmocka_unit_test(so_does_one_that_no_allowance_would_reach),
		cmocka_unit_test(a_jittery_path_gets_few_tries_until_it_has_savings),
		cmocka_unit_test(no_acks_of_a_peer_that_answers_on_a_tick_are_routine),
		cmocka_unit_test(a_stream_that_overlaps_waits_for_the_sack),
		cmocka_unit_test(a_peer_is_recalled_unless_the_path_has_become_much_shorter),
		cmocka_unit_test(the_floor_keeps_within_any_bounds),
	};

	return cmocka_run_group_tests_name("ack_delay", tests, NULL, NULL);
}
