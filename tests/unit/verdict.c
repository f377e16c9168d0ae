// SPDX-License-Identifier: GPL-2.0
#include "copy/verdict.h"
#include "copy/state.h"
#include "unit.h"

#define MS 1000

/* At an RTT of 20 ms: the ACK comes so long after an original that was repeated after @delay. */
#define AFTER(age, delay) (age) * MS, ((age) - (delay)) * MS, ((age) - (delay)) * MS
#define PATH 20 * MS, 21 * MS

static void a_loss_needs_evidence(void **state)
{
	static const struct {
		const char *what;
		struct answer ack;
		enum verdict verdict;
	} cases[] = {
		{ "echo of the copy",
		  { AFTER(41, 21), 20 * MS, PATH, .is_alone = true },
		  ORIGINAL_LOST },
		{ "echo of the twin",
		  { AFTER(25, 5), 20 * MS, PATH, .is_alone = true },
		  ORIGINAL_LOST },
		{ "that, with a DSACK",
		  { AFTER(25, 5), 20 * MS, PATH, true, .is_alone = true },
		  ARRIVED_TWICE },
		{ "echo of the original",
		  { AFTER(90, 21), 90 * MS, PATH, .is_alone = true },
		  ORIGINAL_ARRIVED },
		{ "echo of a later segment", { AFTER(60, 21), 20 * MS, PATH }, UNDECIDED },
		{ "echo of one before the copy",
		  { AFTER(45, 21), 35 * MS, PATH, .is_alone = true },
		  UNDECIDED },
		{ "echo of an earlier segment",
		  { AFTER(41, 21), 50 * MS, PATH, .is_alone = true },
		  ORIGINAL_LOST },
		{ "too soon for the copy",
		  { AFTER(35, 21), NO_ECHO, PATH, .fills_hole = true },
		  ORIGINAL_ARRIVED },
		{ "that, after a fast retransmit",
		  { AFTER(35, 21), NO_ECHO, PATH, .was_resent = true },
		  UNDECIDED },
		{ "a bundle's ACK on time",
		  { AFTER(20, 5), NO_ECHO, PATH, .fills_hole = true },
		  ORIGINAL_ARRIVED },
		{ "a hole", { AFTER(70, 21), NO_ECHO, PATH, .fills_hole = true }, ORIGINAL_LOST },
		{ "a hole that the original filled",
		  { AFTER(70, 21), 70 * MS, PATH, .fills_hole = true },
		  ORIGINAL_ARRIVED },
		{ "just when the copy's is due",
		  { AFTER(41, 21), NO_ECHO, PATH, .is_alone = true },
		  ORIGINAL_LOST },
		{ "just when the second copy's is",
		  { 62 * MS, 41 * MS, 20 * MS, NO_ECHO, PATH, .is_alone = true },
		  ORIGINAL_LOST },
		{ "the end of a stall",
		  { AFTER(300, 21), NO_ECHO, PATH, .is_alone = true },
		  UNDECIDED },
		{ "lost ACKs, then a later one", { AFTER(41, 21), NO_ECHO, PATH }, UNDECIDED },
		{ "a twin amid jitter",
		  { AFTER(25, 5), NO_ECHO, PATH, .is_alone = true, .overtakes = true },
		  UNDECIDED },
		{ "within a tick of the timestamp",
		  { 1100, 300, 300, 1100, 300, 800, .is_alone = true },
		  ORIGINAL_LOST },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++)
		if (judge(&cases[i].ack) != cases[i].verdict)
			fail_msg("%s: %d", cases[i].what, judge(&cases[i].ack));
}

static void the_dsack_that_clears_a_suspicion_calls_its_detour_off(void **state)
{
	struct copies copies = { .judged = { { .cleared_at = 1, .is_open = true, .path = 7 },
					     .path = 2 },
				 .heard.suspect_dsacks = ~0U };

	assert_int_equal(current_path(&copies), 7);
	copies.heard.suspect_dsacks++;
	assert_int_equal(current_path(&copies), 7);
	copies.heard.suspect_dsacks++;
	assert_int_equal(current_path(&copies), 2);
}

static bool note(struct duplicates *all, __u32 seq, __u32 waited_us, __u32 at_us, __u32 snd_una)
{
	return note_duplicate(
		all,
		&(struct duplicate){
			{ seq, seq + 100 }, at_us, waited_us, .sent = 1, .is_copy = !!waited_us },
		snd_una);
}

/* Twins and bundles, with up to @flight segments unacknowledged, across the end of the numbers. */
static void each_duplicate_claims_one_dsack_and_nothing_else_does(void **state)
{
	for (__u32 flight = 1; flight < 60; flight++) {
		struct duplicates all = {};
		const __u32 start = -5000;

		for (__u32 n = 1; n < 400; n++) {
			const __u32 seq = start + 100 * n, acked = seq - 100 * (flight - 1);

			note(&all, seq, 0, 0, acked);
			note(&all, seq - 100, 0, 0, acked);
			if (n <= flight)
				continue;
			assert_true(claim_dsack(&all, acked, 1) && claim_dsack(&all, acked, 1));
			assert_false(claim_dsack(&all, seq + 101, 1));
		}
	}
}

static void copies_are_judged_once_and_the_kernels_dsack_is_left_to_it(void **state)
{
	struct duplicates all = {};
	struct duplicate oldest = {};

	assert_true(note(&all, 200, 7, 50, 100));
	assert_true(note(&all, 100, 9, 60, 100));
	assert_false(note(&all, 100, 20, 70, 100));
	assert_int_equal(take_acked_copies(&all, 199, &oldest), 0);
	assert_int_equal(take_acked_copies(&all, 300, &oldest), 3);
	assert_true(oldest.range.seq == 100 && oldest.waited_us == 9 && oldest.at_us == 60);
	assert_int_equal(take_acked_copies(&all, 300, &oldest), 0);
	assert_true(claim_dsack(&all, 300, 1));
	assert_false(claim_dsack(&all, 300, 1));
}

int test_verdict(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(a_loss_needs_evidence),
		cmocka_unit_test(the_dsack_that_clears_a_suspicion_calls_its_detour_off),
		cmocka_unit_test(each_duplicate_claims_one_dsack_and_nothing_else_does),
		cmocka_unit_test(copies_are_judged_once_and_the_kernels_dsack_is_left_to_it),
	};

	return cmocka_run_group_tests_name("verdict", tests, NULL, NULL);
}
