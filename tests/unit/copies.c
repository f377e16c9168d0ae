// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/copy_rules.h"
#include "unit.h"

static void voice_has_few_bytes_and_a_burst_does_not(void **state)
{
	assert_true(has_few_bytes(25 * 200, 25, 0));
	assert_true(has_few_bytes(50 * 200, 50, 24));
	assert_false(has_few_bytes(50 * 200, 50, 0));
	assert_false(has_few_bytes(5 * 1448, 5, 0));
	assert_false(has_few_bytes(1000000, 2, 1));
}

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
						 bits & 32,
						 (bits & 192) == 192 };

		if (fate_of(&segment) != FATE_SEND)
			continue;
		sent++;
		assert_false(segment.is_sacked || segment.just_resent || segment.is_queued ||
			     segment.is_outdated);
		assert_true(end <= segment.sent_end && end <= segment.window_end + 1);
		assert_true(segment.has_sack || segment.start <= 0);
		assert_true(!segment.is_tail || end + 1 >= segment.sent_end);
	}
	assert_true(sent > CASES / 100);
}

static void in_an_outage_only_the_oldest_of_many_is_copied_again(void **state)
{
	struct overdue segment = { 0, 100, 2000, 65535, 20, .was_copied = true, .has_sack = true };

	assert_int_equal(fate_of(&segment), FATE_SEND);
	segment.start = 100, segment.end = 200;
	assert_int_equal(fate_of(&segment), FATE_WAIT);
	segment.outstanding = THIN_SEGMENTS;
	assert_int_equal(fate_of(&segment), FATE_SEND);
	segment.path_stalls = true;
	assert_int_equal(fate_of(&segment), FATE_WAIT);
}

static void a_single_try_goes_to_a_lone_segment_unless_no_sack_can_come(void **state)
{
	struct overdue segment = { 0, 100, 300, 65535, 3, .has_sack = true, .has_one_try = true };

	assert_int_equal(fate_of(&segment), FATE_DISCARD);
	segment.has_sack = false;
	assert_int_equal(fate_of(&segment), FATE_SEND);
	segment.has_sack = true, segment.outstanding = 1;
	assert_int_equal(fate_of(&segment), FATE_SEND);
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
		cmocka_unit_test(voice_has_few_bytes_and_a_burst_does_not),
		cmocka_unit_test(only_what_is_missing_and_may_be_sent_is_copied),
		cmocka_unit_test(in_an_outage_only_the_oldest_of_many_is_copied_again),
		cmocka_unit_test(a_single_try_goes_to_a_lone_segment_unless_no_sack_can_come),
		cmocka_unit_test(without_sack_the_first_of_two_unanswered_segments_waits_once_more),
		cmocka_unit_test(a_segment_follows_a_wait_that_has_grown_unless_it_has_arrived),
	};

	return cmocka_run_group_tests_name("copies", tests, NULL, NULL);
}
