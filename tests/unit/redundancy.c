// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/redundancy.h"

#include "bpf/policy/budget.h"
#include "unit.h"

#define LINGER 1000

/* A stream of lone messages. A policer adds to the loss of every packet while there are twins. */
struct path {
	double loss, policed, bundle_loss;
	__u32 queue_us;
};

struct tally {
	unsigned int with[MEANS_BUNDLE_ALL + 1], retreats[RETREAT_BUNDLES + 1];
};

static struct tally play(struct redundancy *state, struct path path, unsigned int messages)
{
	struct tally tally = {};
	uint64_t seed = messages;

	while (messages--) {
		const enum means means = means_of(state, LINGER, false);
		const double loss = path.loss + (means ? path.policed : 0);
		const bool bundles = means > MEANS_TWINS;
		struct news news = { 1,
				     1,
				     means,
				     true,
				     .queue_us = path.queue_us,
				     .was_bundled = bundles,
				     .linger = LINGER };

		news.losses = random_chance(&seed, loss + (bundles ? path.bundle_loss : 0)) +
			      (means && random_chance(&seed, loss));
		tally.with[means]++;
		tally.retreats[follow_path(state, &news)]++;
	}
	return tally;
}

static void a_lossless_path_gets_a_few_twins_and_then_nothing_until_it_loses(void **state)
{
	struct redundancy known = {};
	struct tally tally = play(&known, (struct path){}, 100000);

	assert_int_equal(tally.with[MEANS_TWINS], SEGMENTS_ON_TRUST);
	assert_int_equal(tally.with[MEANS_NONE], 100000 - SEGMENTS_ON_TRUST);
	assert_int_equal(means_of(&known, LINGER, true), MEANS_BUNDLE_LAST);
	play(&known, (struct path){ 1 }, 1);
	assert_int_equal(play(&known, (struct path){}, 5000).with[MEANS_BUNDLE_LAST], LINGER);
}

static void random_loss_of_5_percent_hardly_ever_pauses_it(void **state)
{
	struct tally tally = play(&(struct redundancy){}, (struct path){ 0.05 }, CASES);

	assert_in_range(tally.with[MEANS_NONE], 0, CASES / 1000);
}

static void loss_that_comes_with_the_twins_pauses_it_and_loss_that_does_not_does_not(void **state)
{
	struct tally policed = play(&(struct redundancy){}, (struct path){ 0.005, 0.2 }, CASES);
	struct tally lossy = play(&(struct redundancy){}, (struct path){ 0.2 }, CASES);

	assert_in_range(policed.with[MEANS_NONE], CASES * 0.98, CASES);
	assert_in_range(lossy.with[MEANS_NONE], 1, CASES * 0.02);
}

static void a_queue_gets_next_to_nothing_and_redundancy_returns_after_it(void **state)
{
	struct redundancy known = {};
	struct tally tally = play(&known, (struct path){ 0.03, .queue_us = 30000 }, 20000);

	assert_in_range(tally.with[MEANS_NONE], 19950, 20000);
	assert_int_equal(tally.retreats[RETREAT_LOSS], 0);
	play(&known, (struct path){ 0.03, .queue_us = 14000 }, 10000);
	assert_int_equal(means_of(&known, LINGER, false), MEANS_BUNDLE_LAST);
	follow_path(&known, &(struct news){ 1, .marks = 1 });
	assert_int_equal(known.pause_left, FIRST_PAUSE);
	assert_int_equal(means_of(&known, LINGER, true), MEANS_NONE);
}

static void a_path_that_drops_bundles_keeps_its_twins(void **state)
{
	struct tally tally =
		play(&(struct redundancy){}, (struct path){ 0.02, .bundle_loss = 1 }, CASES);

	assert_in_range(tally.with[MEANS_TWINS], CASES * 0.99, CASES);
}

static void no_span_of_time_spends_more_than_its_budget_and_the_advance(void **state)
{
	uint64_t seed = 3;

	for (int i = 0; i < CASES / 1000; i++) {
		const __u32 kb = random_chance(&seed, 0.1) ? 0 : any_u32(&seed);
		struct expense expense = { random_next(&seed) >> 2, TWINS_ADVANCE_NS };
		const __u64 start_ns = expense.now_ns;
		__u64 spent_until_ns = random_between(&seed, 0, start_ns);
		double bytes = 0;

		for (int j = 0; j < 1000; j++) {
			expense.now_ns += random_between(&seed, 0, 3000000);
			expense.bytes = random_between(&seed, 1, 1000);
			if (!can_afford(spent_until_ns, &expense, kb))
				continue;
			spend(&spent_until_ns, &expense, kb);
			bytes += expense.bytes;
		}
		assert_true(bytes <= kb * 1024.0 * (1 + (double)(expense.now_ns - start_ns) / 1e9));
		assert_true(bytes >= (kb < 400 ? kb : 400) * 1024.0);
	}
}

int test_redundancy(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_lossless_path_gets_a_few_twins_and_then_nothing_until_it_loses),
		cmocka_unit_test(random_loss_of_5_percent_hardly_ever_pauses_it),
		cmocka_unit_test(
			loss_that_comes_with_the_twins_pauses_it_and_loss_that_does_not_does_not),
		cmocka_unit_test(a_queue_gets_next_to_nothing_and_redundancy_returns_after_it),
		cmocka_unit_test(a_path_that_drops_bundles_keeps_its_twins),
		cmocka_unit_test(no_span_of_time_spends_more_than_its_budget_and_the_advance),
	};

	return cmocka_run_group_tests_name("redundancy", tests, NULL, NULL);
}
