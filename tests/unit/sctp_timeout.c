// SPDX-License-Identifier: GPL-2.0
/* When an SCTP association sends a copy, and what becomes of it. */
#include "sctp/timeout.h"

#include "sctp/sack_delay.h"
#include "sctp/thin.h"
#include "sctp/verdict.h"
#include "unit.h"

#define RTT 50

static void the_wait_stays_level_for_six_tries_and_then_doubles(void **state)
{
	struct waiting chunk = { 250, 30, 250, 50, 28, .floor = true, .linear = true };

	for (chunk.tries = 0; chunk.tries <= LINEAR_TRIES; chunk.tries++)
		assert_int_equal(wait_for_sack(&chunk).jiffies, 50);
	assert_int_equal(wait_for_sack(&chunk).jiffies, 100);
	chunk.tries = 255;
	assert_int_equal(wait_for_sack(&chunk).jiffies, FOR_EVER);

	chunk.linear = false;
	chunk.tries = 2;
	assert_int_equal(wait_for_sack(&chunk).jiffies, 200);
}

static void no_copy_is_due_before_a_sack_can_be(void **state)
{
	uint64_t seed = 11;

	for (int i = 0; i < CASES; i++) {
		struct waiting chunk = { .floor = i & 1, .linear = i & 2, .restarted = i & 4 };
		struct wait wait;

		chunk.rto = random_between(&seed, 1, 15000);
		chunk.estimate = random_between(&seed, 0, chunk.rto);
		chunk.rto_min = random_between(&seed, 1, chunk.rto);
		chunk.thin_rto_min = 50;
		chunk.longest_sack = random_between(&seed, 0, 2000);
		chunk.tries = random_between(&seed, 0, 40);
		wait = wait_for_sack(&chunk);

		assert_in_range(wait.jiffies, greater(chunk.estimate, chunk.longest_sack),
				FOR_EVER);
		assert_true(wait.cause != CAUSE_RESTART || wait.jiffies >= chunk.rto);
		assert_true(chunk.floor || chunk.linear || chunk.restarted ||
			    wait.jiffies == FOR_EVER);
	}
}

/* It delays the SACK for a lone packet, but now and then a window update stands in for one. */
static void a_receiver_that_delays_is_always_waited_for(void **state)
{
	struct sack_timing timing = {};
	uint64_t seed = 14;

	for (int i = 0; i < CASES; i++) {
		const struct sack_sample kinds[] = {
			{ RTT, 2 },
			{ RTT, 1, .bundled = true, .two_way = true },
			{ RTT + USUAL_SACK_DELAY_MS, 1 },
			{ RTT, 1 },
		};

		timing_on_sample(&timing, &kinds[i % 20 ? random_between(&seed, 0, 2) : 3]);
		assert_in_range(longest_sack_ms(&timing), RTT + USUAL_SACK_DELAY_MS + 20, 300);
	}
}

static void a_prompt_one_is_trusted_until_it_delays(void **state)
{
	struct sack_timing timing = {};

	for (int i = 0; i < FULL_TRUST / ONE_WAY_CREDIT; i++) {
		assert_true(longest_sack_ms(&timing) > USUAL_SACK_DELAY_MS);
		timing_on_sample(&timing, &(struct sack_sample){ RTT, 1 });
	}
	assert_in_range(longest_sack_ms(&timing), RTT, 2 * RTT);

	timing_on_needless_copy(&timing, CAUSE_THIN_TIMER);
	assert_true(longest_sack_ms(&timing) > RTT + LONGEST_SACK_DELAY_MS);
	timing_on_sample(&timing, &(struct sack_sample){ RTT + 300, 1 });
	assert_in_range(longest_sack_ms(&timing), RTT + 300, RTT + 400);
}

static void each_copy_is_a_loss_unless_its_first_chunk_arrived_twice(void **state)
{
	struct pending pending = {};

	pending_on_copy(&pending, ~0U, 100, 50, CAUSE_THIN_TIMER);
	pending_on_copy(&pending, ~0U, 150, 50, CAUSE_THIN_TIMER);
	assert_false(pending_on_sack(&pending, ~0U - 1, 160, 24));
	assert_false(pending.acked);

	/* Too soon for the answer to the second copy. */
	assert_false(pending_on_sack(&pending, 0, 160, 24));
	assert_true(pending.acked && pending.verdict_at > 160 + 50);

	assert_false(pending_on_duplicate(&pending, 0));
	assert_true(pending_on_duplicate(&pending, ~0U));
	assert_int_equal(pending.copies, 1);
}

static void more_packets_are_few_the_more_are_lost(void **state)
{
	assert_true(has_few_packets(4, 0));
	assert_false(has_few_packets(5, 0));
	assert_false(has_few_packets(5, LOSS_ONE * 19 / 100));
	assert_true(has_few_packets(5, LOSS_ONE * 21 / 100));
	assert_true(has_few_packets(8, LOSS_ONE / 2));
	assert_false(has_few_packets(17, LOSS_MAX));
	assert_false(has_few_packets(UINT32_MAX, LOSS_MAX));
}

static void the_loss_rate_follows_the_losses_and_is_bounded(void **state)
{
	uint64_t seed = 6;
	__u32 rate = 0;

	for (int i = 0; i < 1000; i++)
		rate = next_loss_rate(rate, 3, 1);
	assert_in_range(rate, LOSS_ONE * 24 / 100, LOSS_ONE * 26 / 100);
	for (int i = 0; i < 1000; i++)
		rate = next_loss_rate(rate, 1, 0);
	assert_int_equal(rate, 0);
	for (int i = 0; i < CASES; i++)
		assert_in_range(rate = next_loss_rate(rate, any_u32(&seed), any_u32(&seed)), 0,
				LOSS_MAX);
}

int test_sctp_timeout(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(the_wait_stays_level_for_six_tries_and_then_doubles),
		cmocka_unit_test(no_copy_is_due_before_a_sack_can_be),
		cmocka_unit_test(a_receiver_that_delays_is_always_waited_for),
		cmocka_unit_test(a_prompt_one_is_trusted_until_it_delays),
		cmocka_unit_test(each_copy_is_a_loss_unless_its_first_chunk_arrived_twice),
		cmocka_unit_test(more_packets_are_few_the_more_are_lost),
		cmocka_unit_test(the_loss_rate_follows_the_losses_and_is_bounded),
	};

	return cmocka_run_group_tests_name("sctp_timeout", tests, NULL, NULL);
}
