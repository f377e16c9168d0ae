// SPDX-License-Identifier: GPL-2.0
/* The estimator against made-up peers and paths. The bounds are those of docs/thin-streams.md. */
#include <math.h>
#include <string.h>

#include "copy/fate.h"
#include "thin/lesson.h"
#include "thin/peer_memory.h"
#include "unit.h"

#define RTT_US 10000
#define STOCK_US 210000

static __u32 wait_us(const struct estimator *known)
{
	return learned_wait_us(known, RTT_US);
}

static __u32 after_acks(struct estimator *known, int count, __u32 latency_us)
{
	while (count--)
		learn(known, (struct lesson){ LESSON_TIMED, latency_us });
	return wait_us(known);
}

/* Returns the copies that leave before an ACK which a stall holds up for @latency_us. */
static int stall_for(struct estimator *known, __u32 latency_us)
{
	const __u32 tries = at_most(affordable_tries(known), 12);
	__u32 copies = 0;

	for (__u64 at_us = wait_us(known); at_us < latency_us && copies < tries;)
		at_us += gap_after_us(++copies, wait_us(known));
	learn(known, (struct lesson){ LESSON_TIMED, latency_us, copies });
	return (int)copies;
}

static void a_new_peer_gets_time_for_a_delay_until_it_has_shown_none(void **state)
{
	struct estimator known = {};

	assert_in_range(wait_us(&known), RTT_US + 100000, RTT_US + 106000);
	assert_in_range(after_acks(&known, 16, RTT_US), RTT_US + 40000, RTT_US + 46000);
	assert_in_range(after_acks(&known, 1, RTT_US), RTT_US + 1, RTT_US + 1000);
}

static void one_stall_lifts_the_wait_a_little_and_for_a_while(void **state)
{
	struct estimator known = {};

	after_acks(&known, 1000, RTT_US);
	stall_for(&known, 150000);
	assert_true(wait_us(&known) > 150000);
	assert_in_range(after_acks(&known, 95, RTT_US), RTT_US + 40000, RTT_US + 46000);
	assert_true(after_acks(&known, 97, RTT_US) < RTT_US + 1000);
}

static void a_delay_that_recurs_costs_at_most_one_debt_of_resends(void **state)
{
	for (__u32 delay_us = 40000; delay_us <= 200000; delay_us += 20000) {
		struct estimator known = {};
		int wasted = 0;

		for (int i = 1; i < 20000; i++)
			wasted += stall_for(&known, 300000 + (i % 60 ? 0 : delay_us));
		assert_in_range(wasted, 1, 12);
	}
}

/*
 * The peer begins to delay its ACKs, but answers a duplicate at once. After that and after a loss
 * it sends @quick ACKs at once. Returns the needless resends in 4,000 messages.
 */
static int wasted_on_a_hidden_delay(struct estimator known, __u32 delay_us, int quick, double loss)
{
	int wasted = 0, left = 0;
	uint64_t seed = delay_us;

	for (int i = 0; i < 4000; i++) {
		const __u32 latency_us =
			RTT_US + (left ? 0 : delay_us + random_between(&seed, 0, 4000));

		left -= !!left;
		if (random_chance(&seed, loss)) {
			learn(&known, (struct lesson){ LESSON_LOSS });
		} else if (latency_us <= wait_us(&known)) {
			after_acks(&known, 1, latency_us);
			continue;
		} else {
			learn(&known, (struct lesson){ LESSON_HIDDEN });
			wasted++;
		}
		left = quick;
	}
	return wasted;
}

static void patience_finds_a_delay_that_resends_hide(void **state)
{
	struct estimator known = {};

	after_acks(&known, 1000, RTT_US);
	for (__u32 delay_us = 40000; delay_us <= 200000; delay_us += 5000) {
		assert_in_range(wasted_on_a_hidden_delay(known, delay_us, 0, 0), 1, 80);
		assert_in_range(wasted_on_a_hidden_delay(known, delay_us, 16, 0.03), 1, 80);
	}
}

/* Otherwise a path that has become slower would waste resends on every message until then. */
static void two_hidden_acks_in_a_row_bring_it_however_often_it_found_nothing(void **state)
{
	struct estimator known = {};

	for (int earlier = 0; earlier < 300; earlier++) {
		struct estimator twice;

		after_acks(&known, 50, RTT_US);
		learn(&known, (struct lesson){ LESSON_HIDDEN });
		twice = known;
		learn(&twice, (struct lesson){ LESSON_HIDDEN });
		assert_true(wait_us(&twice) > STOCK_US);
	}
}

static void lost_acks_leave_nine_waits_in_ten_short(void **state)
{
	struct estimator known = {};
	uint64_t seed = 5;
	int slow = 0;

	for (int i = 0; i < 10000; i++) {
		if (random_chance(&seed, 0.05))
			learn(&known, (struct lesson){ LESSON_HIDDEN });
		else
			slow += after_acks(&known, 1, RTT_US) > RTT_US + 1000;
	}
	assert_in_range(slow, 1, 1000);
}

static double sometimes_delayed(uint64_t *seed, double share, int nth)
{
	return 20000 + 1000 * random_unit(seed) + 40000 * random_chance(seed, share);
}

static double heavy_tailed(uint64_t *seed, double shape, int nth)
{
	return 4000 / pow(1 - random_unit(seed), shape);
}

/* Each stall is longer than any before, so no memory of those can foresee it. */
static double ever_longer(uint64_t *seed, double share, int nth)
{
	return random_chance(seed, share) ? 4000 * pow(1.05, nth * share) : 2000;
}

static void no_path_wastes_more_than_two_in_a_hundred(void **state)
{
	double (*const paths[])(uint64_t *, double, int) = { sometimes_delayed, heavy_tailed,
							     ever_longer };

	for (size_t path = 0; path < sizeof(paths) / sizeof(*paths); path++) {
		for (int permille = 1; permille < 1000; permille = permille * 3 / 2 + 1) {
			struct estimator known = {};
			uint64_t seed = permille;
			int wasted = 0;

			for (int i = 0; i < 4000; i++)
				wasted += stall_for(
					&known,
					(__u32)fmin(paths[path](&seed, permille / 1000.0, i), 4e6));
			assert_in_range(wasted, 0, 80);
		}
	}
}

static void tries_are_many_on_a_smooth_path_and_few_elsewhere(void **state)
{
	struct estimator known = {};

	assert_int_equal(stall_for(&(struct estimator){}, 900000), 2);
	after_acks(&known, 100, RTT_US);
	assert_int_equal(stall_for(&known, 45000), 4);
	assert_int_equal(stall_for(&known, 900000), 1);
	learn(&known, (struct lesson){ LESSON_TIMED, 2000000, 100 });
	assert_int_equal(stall_for(&known, 4000000), 0);
	after_acks(&known, 1200, RTT_US);
	assert_int_equal(stall_for(&known, 900000), 12);
}

/* The estimator has seen ACKs after 10 ms. */
static void each_kind_of_ack_teaches_what_it_shows(void **state)
{
	static const struct {
		const char *what;
		struct ack ack;
		struct resends ours;
		struct lesson lesson;
	} cases[] = {
		{ "on time", { 1, 10000, .has_sack = 1 }, {}, { LESSON_TIMED, 10000 } },
		{ "of a FIN", { 1, 50000, .covers_fin = 1 }, {}, { LESSON_NONE } },
		{ "echoes the original",
		  { 1, 30000, .resent = 2, .has_sack = 1 },
		  { 2 },
		  { LESSON_TIMED, 30000, 2 } },
		{ "echoes the resend",
		  { 1, 10900, .resent = 1, .has_sack = 1 },
		  { 1 },
		  { LESSON_LOSS } },
		{ "with a DSACK",
		  { 1, 10000, .resent = 1, .duplicates = 1, .has_sack = 1 },
		  { 1 },
		  { LESSON_HIDDEN } },
		{ "with a DSACK of what was packed in",
		  { 1, 10000, .resent = 1, .duplicates = 1, .saw_hole = 1, .has_sack = 1 },
		  { 1 },
		  { LESSON_LOSS } },
		{ "after a resend, without SACK", { 1, .resent = 1 }, { 1 }, { LESSON_HIDDEN } },
		{ "that leaves a later message out",
		  { 1, 0, 5000, .resent = 1, .packets_out = 1 },
		  { 1 },
		  { LESSON_LOSS } },
		{ "of two messages",
		  { 2, 60000, 50000, .has_sack = 1 },
		  {},
		  { LESSON_PASSING, 60000 } },
		{ "of two, and late for both",
		  { 2, 90000, 50000, .has_sack = 1 },
		  {},
		  { LESSON_TIMED, 90000 } },
		{ "of a copy",
		  { 1, 21000, .has_sack = 1 },
		  { 1, ORIGINAL_LOST, 21000 },
		  { LESSON_LOSS } },
		{ "with a copy's DSACK",
		  { 1, 21000, .has_sack = 1 },
		  { 1, ARRIVED_TWICE, 21000, 10000 },
		  { LESSON_HIDDEN } },
		{ "with one that was held up too",
		  { 1, 61000, .has_sack = 1 },
		  { 1, ARRIVED_TWICE, 61000, 50000 },
		  { LESSON_TIMED, 61000, 1 } },
		{ "of a copy's original",
		  { 1, 15000, .has_sack = 1 },
		  { 1, ORIGINAL_ARRIVED, 15000 },
		  { LESSON_TIMED, 15000, 1 } },
	};
	struct estimator known = {};

	after_acks(&known, 100, RTT_US);
	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		const struct lesson lesson = classify(&known, &cases[i].ack, &cases[i].ours);

		if (memcmp(&lesson, &cases[i].lesson, sizeof(lesson)) != 0)
			fail_msg("an ACK %s teaches %u", cases[i].what, lesson.kind);
	}
}

/* As lwIP's do, when its timer and the messages are out of step. */
static void acks_of_two_messages_count_once_they_are_the_peers_habit(void **state)
{
	const struct ack pair = { 2, 50000, 40000, .has_sack = true };
	struct estimator known = {};

	after_acks(&known, 100, RTT_US);
	for (int i = 0; i < 2; i++)
		learn(&known, classify(&known, &pair, &(struct resends){}));
	assert_true(after_acks(&known, 2, RTT_US) < RTT_US + 1000);
	for (int i = 0; i < 3; i++)
		learn(&known, classify(&known, &pair, &(struct resends){}));
	assert_true(after_acks(&known, 10, RTT_US) > 50000);
}

static void a_peer_is_recalled_unless_the_path_has_become_much_shorter(void **state)
{
	struct peer peer = { .rtt_us = 20000 };
	struct estimator known = {};

	assert_false(recall(&known, &peer, 20000));
	after_acks(&peer.estimator, 1, 60000);
	assert_true(recall(&known, &peer, 20000));
	assert_int_equal(stall_for(&known, 900000), 2);
	assert_true(handshake_wait_us(&peer) > 60000);
	after_acks(&peer.estimator, 16, 60000);
	assert_false(recall(&known, &peer, 5000));
	assert_true(recall(&known, &peer, 20000));
	assert_in_range(wait_us(&known), 60001, 62000);
	assert_true(recall(&known, &peer, 90000));
	assert_in_range(wait_us(&known), 90001, 93000);
	assert_in_range(handshake_wait_us(&peer), 20001, 22000);
}

static void its_savings_go_to_one_connection(void **state)
{
	struct peer peer = { .rtt_us = RTT_US };
	struct estimator first = {}, second = {};

	after_acks(&peer.estimator, 1000, RTT_US);
	assert_true(recall(&first, &peer, RTT_US) && recall(&second, &peer, RTT_US));
	stall_for(&first, 80000);
	stall_for(&second, 80000);
	assert_true(after_acks(&first, 2, RTT_US) < STOCK_US);
	assert_true(after_acks(&second, 2, RTT_US) > STOCK_US);
}

int test_estimator(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_new_peer_gets_time_for_a_delay_until_it_has_shown_none),
		cmocka_unit_test(one_stall_lifts_the_wait_a_little_and_for_a_while),
		cmocka_unit_test(a_delay_that_recurs_costs_at_most_one_debt_of_resends),
		cmocka_unit_test(patience_finds_a_delay_that_resends_hide),
		cmocka_unit_test(two_hidden_acks_in_a_row_bring_it_however_often_it_found_nothing),
		cmocka_unit_test(lost_acks_leave_nine_waits_in_ten_short),
		cmocka_unit_test(no_path_wastes_more_than_two_in_a_hundred),
		cmocka_unit_test(tries_are_many_on_a_smooth_path_and_few_elsewhere),
		cmocka_unit_test(each_kind_of_ack_teaches_what_it_shows),
		cmocka_unit_test(acks_of_two_messages_count_once_they_are_the_peers_habit),
		cmocka_unit_test(a_peer_is_recalled_unless_the_path_has_become_much_shorter),
		cmocka_unit_test(its_savings_go_to_one_connection),
	};

	return cmocka_run_group_tests_name("estimator", tests, NULL, NULL);
}
