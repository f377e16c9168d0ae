// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/copy_rules.h"
#include "bpf/policy/copy_verdict.h"
#include "bpf/policy/stand_in.h"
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

/* Each round sends some segments again, and the DSACKs may come in before the last verdict. */
static void every_loss_is_found_once_however_the_totals_wrap(void **state)
{
	struct totals now = { 65000, 65500, 100 };
	struct ledger ledger = { now, now, 0 };
	unsigned long lost = 0, found = 0;
	uint64_t seed = 2;

	for (int i = 0; i < CASES; i++) {
		__u32 copies = random_between(&seed, 1, 5), resent = random_between(&seed, 0, 2);
		__u32 duplicates = random_between(&seed, 0, copies + resent);
		bool overlaps = awaits_verdict(&ledger) && random_chance(&seed, 0.3);

		if (awaits_verdict(&ledger) && !overlaps)
			found += ledger_settle(&ledger, &now).losses;
		now.copies += copies, now.resent += resent, now.duplicates += duplicates;
		lost += copies + resent - duplicates;
		if (overlaps)
			found += ledger_settle(&ledger, &now).losses;
		ledger_follow(&ledger, &now, i);
		assert_true(found <= lost);
	}
	assert_int_equal(found + ledger_settle(&ledger, &now).losses, lost);
}

static void the_kernels_own_resends_need_no_verdict(void **state)
{
	struct ledger ledger = {};
	struct verdict verdict;

	ledger_follow(&ledger, &(struct totals){ 0, 5, 0 }, 1);
	assert_false(awaits_verdict(&ledger));
	ledger_follow(&ledger, &(struct totals){ 1, 5, 0 }, 2);
	verdict = ledger_settle(&ledger, &(struct totals){ 1, 5, 1 });
	assert_int_equal(verdict.losses, 0);
	assert_int_equal(verdict.needless, 1);
}

static void stray_dsacks_build_no_credit_against_a_later_loss(void **state)
{
	struct ledger ledger = {};
	struct totals now = {};

	for (int round = 0; round <= 100; round++) {
		now.extras += 2;
		ledger_follow(&ledger, &now, round);
		now.duplicates += round < 100 ? 3 : 1;
		assert_int_equal(ledger_settle(&ledger, &now).losses, round == 100);
	}
}

static void a_verdict_is_on_the_copies_since_the_last(void **state)
{
	const struct ledger ledger = { .settled.copies = 0xfffe };

	for (__u16 copies = 0xfffc; copies != 4; copies++)
		assert_int_equal(is_unjudged(&ledger, copies, 1), copies == 0xffff || copies <= 1);
}

static void only_a_segment_with_no_copy_by_the_deadline_is_watched(void **state)
{
	assert_false(needs_watching(102000, 100000, 100000));
	assert_true(needs_watching(126000, 100000, 100000));
	assert_false(needs_watching(126000, 110000, 100000));
	assert_true(needs_watching(0, 100000, 100000));
	assert_false(needs_watching(0, 1000, 1000));
}

static void it_is_lost_once_overtaken_and_past_the_deadline(void **state)
{
	struct watched segment = { 110000, 100000, 100000, .looks = 1, .is_followed = true };

	assert_int_equal(next_look_us(&segment), 135000);
	segment.is_overtaken = true;
	assert_false(is_deemed_lost(&segment));
	segment.age_us = next_look_us(&segment);
	assert_int_equal(segment.age_us, 125000);
	assert_true(is_deemed_lost(&segment));
	segment.is_overtaken = false;
	assert_false(is_deemed_lost(&segment));
}

static void watching_it_never_delays_its_ordinary_copy(void **state)
{
	struct watched segment = { 125000, 100000, 100000, 151000, 1, .is_followed = true };

	assert_int_equal(next_look_us(&segment), 150000);
	segment.copy_us = 149000;
	assert_int_equal(next_look_us(&segment), 0);
	segment.copy_us = 0, segment.looks = MOST_LOOKS;
	assert_int_equal(next_look_us(&segment), 0);
	segment.looks = 1, segment.is_followed = false;
	assert_int_equal(next_look_us(&segment), 0);
	segment.is_followed = segment.is_overtaken = true, segment.last_rtt_us = LONGEST_HOLD_US;
	assert_int_equal(next_look_us(&segment), 0);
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
		cmocka_unit_test(every_loss_is_found_once_however_the_totals_wrap),
		cmocka_unit_test(stray_dsacks_build_no_credit_against_a_later_loss),
		cmocka_unit_test(the_kernels_own_resends_need_no_verdict),
		cmocka_unit_test(a_verdict_is_on_the_copies_since_the_last),
		cmocka_unit_test(only_a_segment_with_no_copy_by_the_deadline_is_watched),
		cmocka_unit_test(it_is_lost_once_overtaken_and_past_the_deadline),
		cmocka_unit_test(watching_it_never_delays_its_ordinary_copy),
	};

	return cmocka_run_group_tests_name("copies", tests, NULL, NULL);
}
