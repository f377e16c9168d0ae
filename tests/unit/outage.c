// SPDX-License-Identifier: GPL-2.0
#include "repair/outage_gap.h"
#include "unit.h"

/* With an RTO of 200 ms, the limit first counts at the third timeout. */
static void tries_cover_the_whole_time_and_the_backoff_stays_bounded(void **state)
{
	for (__u32 probe_s = 1; probe_s <= 600; probe_s++) {
		struct outage outage = { 1, probe_s, 2 };

		for (__u32 gap_s; (gap_s = outage_gap_s(outage)); outage.backoff++) {
			assert_in_range(gap_s, 1,
					outage.elapsed_s <= 30 ? 1 :
					probe_s <= 60	       ? 4 :
								 72);
			outage.elapsed_s += gap_s;
		}
		assert_int_equal(outage.elapsed_s, probe_s);
		assert_in_range(outage.backoff, 2, 40);
	}
}

static void afterwards_a_limit_stays_only_where_there_was_one(void **state)
{
	assert_int_equal(outage_gap_s((struct outage){ 70, 60, 8, false, true }), 0);
	assert_int_equal(outage_gap_s((struct outage){ 70, 60, 20, true, true }), 6);
	assert_int_equal(outage_gap_s((struct outage){ 70, 60, 20, true, false }), 70);
	assert_int_equal(outage_gap_s((struct outage){ 70, 60, 40, true, true }), 70);
}

int test_outage(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(tries_cover_the_whole_time_and_the_backoff_stays_bounded),
		cmocka_unit_test(afterwards_a_limit_stays_only_where_there_was_one),
	};

	return cmocka_run_group_tests_name("outage", tests, NULL, NULL);
}
