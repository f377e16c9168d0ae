// SPDX-License-Identifier: GPL-2.0
#include "dup/level.h"

#include "dup/budget.h"
#include "unit.h"

#define LINGER 1000

static enum level after(struct redundancy *state, unsigned int acks, struct news news)
{
	news.delivered = news.delivered ?: 1;
	news.linger = LINGER;
	while (acks--)
		follow_losses(state, &news);
	return level_of(state, LINGER, news.always);
}

static void a_path_gets_redundancy_only_for_a_while_after_a_loss(void **state)
{
	struct redundancy known = {};

	assert_int_equal(after(&known, 0, (struct news){}), LEVEL_NONE);
	assert_int_equal(after(&known, 100000, (struct news){}), LEVEL_NONE);
	assert_int_equal(level_of(&known, LINGER, true), LEVEL_BUNDLE_LAST);
	after(&known, 1, (struct news){ .losses = 1 });
	assert_int_equal(after(&known, LINGER - 1, (struct news){}), LEVEL_BUNDLE_LAST);
	assert_int_equal(after(&known, 1, (struct news){}), LEVEL_NONE);
}

static void the_brake_ends_it_until_a_loss_without_the_brake(void **state)
{
	struct redundancy known = {};

	after(&known, 1, (struct news){ .losses = 1 });
	assert_int_equal(
		after(&known, 1, (struct news){ .losses = 1, .is_braked = true, .always = true }),
		LEVEL_NONE);
	after(&known, CALM_SEGMENTS - 1, (struct news){ .losses = 1 });
	assert_int_equal(after(&known, 1, (struct news){}), LEVEL_NONE);
	assert_int_equal(after(&known, 1, (struct news){ .always = true }), LEVEL_BUNDLE_LAST);
	assert_int_equal(after(&known, 1, (struct news){ .in_recovery = true }), LEVEL_BUNDLE_LAST);
}

static void only_losses_in_a_row_that_twins_have_not_covered_deepen_the_bundles(void **state)
{
	const struct news gap = { .delivered = SEGMENTS_OF_A_BURST, .outstanding = 5 };
	struct redundancy known = {};

	after(&known, 1, (struct news){ .losses = 1 });
	assert_int_equal(after(&known, 1, gap), LEVEL_BUNDLE_LAST);
	after(&known, 5, (struct news){});
	assert_int_equal(after(&known, 1, gap), LEVEL_BUNDLE_ALL);
}

static void a_path_that_loses_bundles_gets_twins_alone(void **state)
{
	const struct news loss = { .losses = 1 };
	struct redundancy known = {};

	after(&known, 1, (struct news){ .losses = 1, .was_bundled = true, .is_braked = true });
	assert_int_equal(after(&known, BAN_SEGMENTS - 1, loss), LEVEL_TWINS);
	assert_int_equal(after(&known, 1, loss), LEVEL_BUNDLE_LAST);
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
		cmocka_unit_test(a_path_gets_redundancy_only_for_a_while_after_a_loss),
		cmocka_unit_test(the_brake_ends_it_until_a_loss_without_the_brake),
		cmocka_unit_test(
			only_losses_in_a_row_that_twins_have_not_covered_deepen_the_bundles),
		cmocka_unit_test(a_path_that_loses_bundles_gets_twins_alone),
		cmocka_unit_test(no_span_of_time_spends_more_than_its_budget_and_the_advance),
	};

	return cmocka_run_group_tests_name("redundancy", tests, NULL, NULL);
}
