// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/outage.h"
#include "unit.h"

/* With an RTO of 200 ms, the limit first counts at the third timeout. */
static void tries_cover_the_whole_time_and_the_backoff_stays_bounded(void **state)
{
	for (int limit_s = 0; limit_s <= 600; limit_s++) {
		__u32 backoff = 2, gap_s;
		int elapsed_s = 1;

		for (; (gap_s = outage_gap_s(limit_s - elapsed_s, backoff)); backoff++) {
			assert_in_range(gap_s, 1, elapsed_s <= 30 ? 1 : limit_s <= 60 ? 4 : 72);
			elapsed_s += (int)gap_s;
		}
		assert_int_equal(elapsed_s, limit_s ?: 1);
		assert_in_range(backoff, 2, 40);
	}
}

int test_outage(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(tries_cover_the_whole_time_and_the_backoff_stays_bounded),
	};

	return cmocka_run_group_tests_name("outage", tests, NULL, NULL);
}
