// SPDX-License-Identifier: GPL-2.0
/* The histogram's steps, the lot, and the verdict on made-up services. */
#include <stdio.h>
#include <string.h>

#include "meter/buckets.h"
#include "meter/lot.h"
#include "report/comparison.h"
#include "unit.h"

#define TRIALS 400

static void a_time_is_within_its_bucket_whatever_the_guess(void **state)
{
	uint64_t seed = 1;

	for (__u32 i = 0; i < TIME_BUCKETS; i++)
		assert_in_range(bucket_bound(i + 1), bucket_bound(i) + 1, 1.1 * bucket_bound(i));
	for (int i = 0; i < CASES; i++) {
		const __u32 us = any_u32(&seed);
		const __u32 bucket = bucket_of(us, random_between(&seed, 0, TIME_BUCKETS - 1));

		assert_true(!bucket || 4ULL * us > bucket_bound(bucket));
		assert_true(bucket == TIME_BUCKETS - 1 || 4ULL * us <= bucket_bound(bucket + 1));
	}
}

/* A client and its server take turns at the cookies. */
static void the_lot_keeps_the_share_among_every_second_cookie(void **state)
{
	for (__u32 share = 0; share <= WHOLE_SHARE; share += WHOLE_SHARE / 10) {
		__u32 control = 0;

		for (__u64 cookie = 0; cookie < 2ULL * WHOLE_SHARE; cookie += 2)
			control += draw_lot(cookie, 77, share).group == GROUP_CONTROL;
		if (share % WHOLE_SHARE)
			assert_in_range(control, share - 150, share + 150);
		else
			assert_int_equal(control, share);
	}
}

struct service {
	int connections, messages; /* the most of each one */
	double share;
	double bad_paths; /* the share of connections that lose ten times as much, and are far away
			   */
	double loss;
	double repair_us[GROUPS], large_us[GROUPS];
	bool rtts_differ;
};

static void add_connection(struct groups *groups, const struct service *service, uint64_t *seed)
{
	const enum group group = random_chance(seed, service->share) ? GROUP_RTOR : GROUP_CONTROL;
	struct figures *batch = &groups->batch[group][random_next(seed) % BATCHES];
	const bool is_bad = random_chance(seed, service->bad_paths);
	const double rtt_us =
		is_bad ? 300000 :
			 20000 * (1 + (service->rtts_differ || service->bad_paths > 0) * 3 *
					      random_unit(seed));

	batch->connections++;
	for (int i = random_between(seed, service->messages / 4, service->messages); i--;) {
		const bool is_lost = random_chance(seed, service->loss * (is_bad ? 10 : 1));

		batch->times[DELIVERY_MESSAGE]
			    [bucket_of(rtt_us + is_lost * service->repair_us[group], 0)]++;
		if (service->large_us[group] && !(i % 10))
			batch->times[DELIVERY_LARGE]
				    [bucket_of(rtt_us + service->large_us[group], 0)]++;
	}
}

static void count_findings(const struct service *service, int found[WORSE + 1])
{
	static struct comparison comparison;
	static struct groups groups;
	uint64_t seed = 1;

	memset(found, 0, (WORSE + 1) * sizeof(*found));
	for (int trial = 0; trial < TRIALS; trial++) {
		memset(&groups, 0, sizeof(groups));
		for (int i = 0; i < service->connections; i++)
			add_connection(&groups, service, &seed);
		compare_groups(&comparison, &groups);
		found[comparison.finding]++;
	}
	printf("# %d connections: %d no difference, %d too few, %d better, %d worse\n",
	       service->connections, found[0], found[1], found[2], found[3]);
}

static void groups_with_the_same_treatment_seldom_differ(void **state)
{
	static const struct service services[] = {
		{ 8, 1000, 0.5, 0.2, 0.01, { 230000, 230000 } },
		{ 20, 500, 0.5, 0.1, 0.005, { 230000, 230000 }, { 50000, 50000 } },
		{ 40, 300, 0.5, 0, 0.01, { 230000, 230000 } },
		{ 50, 300, 0.1, 0.1, 0.002, { 230000, 230000 } },
		{ 200, 100, 0.1, 0.02, 0.001, { 230000, 230000 } },
		{ 200, 100, 0.9, 0.3, 0.01, { 230000, 230000 }, { 50000, 50000 } },
	};
	int found[WORSE + 1];

	for (size_t i = 0; i < sizeof(services) / sizeof(*services); i++) {
		count_findings(&services[i], found);
		assert_in_range(found[BETTER] + found[WORSE], 0, TRIALS / 40);
	}
}

static void a_plain_difference_is_found(void **state)
{
	static const struct {
		struct service service;
		enum finding finding;
	} cases[] = {
		{ { 20, 600, 0.5, 0, 0.02, { 20000, 230000 } }, BETTER },
		{ { 200, 400, 0.1, 0, 0.02, { 20000, 230000 }, .rtts_differ = true }, BETTER },
		{ { 20, 600, 0.5, 0, 0.02, { 230000, 20000 } }, WORSE },
		{ { 30, 300, 0.5, 0, 0.03, { 20000, 230000 }, { 900000, 10000 } }, WORSE },
		{ { 30, 400, 0.5, 0, 0.03, { 230000, 230000 } }, NO_DIFFERENCE },
		{ { 3, 2000, 0.5, 0, 0.05, { 20000, 230000 } }, TOO_FEW_SAMPLES },
		{ { 30, 4, 0.5, 0, 0, { 0, 0 } }, TOO_FEW_SAMPLES },
	};
	int found[WORSE + 1];

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++) {
		count_findings(&cases[i].service, found);
		assert_in_range(found[cases[i].finding], TRIALS * 9 / 10, TRIALS);
	}
}

int test_comparison(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_time_is_within_its_bucket_whatever_the_guess),
		cmocka_unit_test(the_lot_keeps_the_share_among_every_second_cookie),
		cmocka_unit_test(groups_with_the_same_treatment_seldom_differ),
		cmocka_unit_test(a_plain_difference_is_found),
	};

	return cmocka_run_group_tests_name("comparison", tests, NULL, NULL);
}
