// SPDX-License-Identifier: GPL-2.0
#include "copy/fate.h"
#include "unit.h"

static void only_what_is_missing_and_may_be_sent_is_copied(void **state)
{
	uint64_t seed = 1;
	int sent = 0;

	for (int i = 0; i < CASES; i++) {
		__u32 bits = random_next(&seed), end = random_between(&seed, 1, 20);
		const struct overdue segment = { end - random_between(&seed, 1, 20),
						 end,
						 random_between(&seed, 0, 20),
						 random_between(&seed, 0, 40),
						 random_between(&seed, 1, 8),
						 bits & 1,
						 bits & 2,
						 bits & 4,
						 bits & 8,
						 bits & 256,
						 bits & 16,
						 bits & 64,
						 (bits & 0x600) == 0x600,
						 (bits & 0x1800) == 0x1800,
						 (bits & 0x6000) == 0x6000,
						 (bits & 0x18000) == 0x18000 };

		if (fate_of(&segment) != FATE_SEND)
			continue;
		sent++;
		assert_false(segment.is_sacked || segment.just_resent || segment.is_queued ||
			     segment.is_superseded);
		assert_true(end <= segment.sent_end && end <= segment.window_end + 1);
		assert_true(segment.has_sack || segment.start <= 0);
		assert_true(!segment.is_tail || end + 1 >= segment.sent_end);
	}
	assert_true(sent > CASES / 100);
}

static void in_an_outage_only_the_oldest_of_many_is_copied_again(void **state)
{
	struct overdue segment = {
		0, 100, 2000, 65535, 20, .was_copied = true, .has_sack = true, .is_smooth = true
	};

	assert_int_equal(fate_of(&segment), FATE_SEND);
	segment.start = 100, segment.end = 200;
	assert_int_equal(fate_of(&segment), FATE_WAIT);
	segment.outstanding = THIN_SEGMENTS;
	assert_int_equal(fate_of(&segment), FATE_SEND);
	segment.is_smooth = false;
	assert_int_equal(fate_of(&segment), FATE_WAIT);
}

static void without_sack_the_first_of_two_unanswered_segments_waits_once_more(void **state)
{
	struct overdue segment = { 0, 100, 200, 65535, 2, .last_is_unanswered = true };

	assert_int_equal(fate_of(&segment), FATE_WAIT);
	segment.has_waited_again = true;
	assert_int_equal(fate_of(&segment), FATE_SEND);
	segment.has_waited_again = segment.last_is_unanswered = false;
	assert_int_equal(fate_of(&segment), FATE_SEND);
}

static void a_segment_follows_a_wait_that_has_grown_unless_it_has_arrived(void **state)
{
	struct overdue segment = { 0, 100, 100, 65535, 1, .is_early = true };

	assert_int_equal(fate_of(&segment), FATE_FINISH_WAIT);
	segment.is_sacked = true;
	assert_int_equal(fate_of(&segment), FATE_DISCARD);
}

int test_copies(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(only_what_is_missing_and_may_be_sent_is_copied),
		cmocka_unit_test(in_an_outage_only_the_oldest_of_many_is_copied_again),
		cmocka_unit_test(without_sack_the_first_of_two_unanswered_segments_waits_once_more),
		cmocka_unit_test(a_segment_follows_a_wait_that_has_grown_unless_it_has_arrived),
	};

	return cmocka_run_group_tests_name("copies", tests, NULL, NULL);
}
