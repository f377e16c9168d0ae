// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/copy_rules.h"
#include "bpf/policy/copy_verdict.h"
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

int test_copies(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(voice_has_few_bytes_and_a_burst_does_not),
		cmocka_unit_test(only_what_is_missing_and_may_be_sent_is_copied),
		cmocka_unit_test(in_an_outage_only_the_oldest_of_many_is_copied_again),
		cmocka_unit_test(every_loss_is_found_once_however_the_totals_wrap),
		cmocka_unit_test(stray_dsacks_build_no_credit_against_a_later_loss),
		cmocka_unit_test(the_kernels_own_resends_need_no_verdict),
	};

	return cmocka_run_group_tests_name("copies", tests, NULL, NULL);
}
