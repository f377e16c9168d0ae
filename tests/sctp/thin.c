// SPDX-License-Identifier: GPL-2.0
/* SCTP_THIN_STREAM: each mechanism by itself, and all together. */
#include "sctp.h"

#define RTT 100
#define FLOOR 200
#define WARM 16
#define THIN ((struct assoc_config){ .thin = true, .prompt = true })

static void only(enum rtor_key mechanism)
{
	set_directly(RTOR_KEY_THIN_FLOOR, false);
	set_directly(RTOR_KEY_THIN_LINEAR, false);
	set_directly(RTOR_KEY_THIN_FIRST_SIGN, false);
	set_directly(mechanism, true);
}

static uint32_t lose_lone(struct assoc *assoc, unsigned int times)
{
	assoc_exchange(assoc, WARM);
	link_drop(&assoc->lab->link, assoc->sent, times);
	assoc_exchange(assoc, 1);
	return assoc->sent - 1;
}

static double first_wait(struct assoc *assoc)
{
	return assoc_gap_ms(assoc, lose_lone(assoc, 1), 0);
}

static double third_wait(struct assoc *assoc)
{
	return assoc_gap_ms(assoc, lose_lone(assoc, 3), 2);
}

/* A message is lost, and the next follows 50 ms later. */
static double one_sign(struct assoc *assoc)
{
	assoc_exchange(assoc, WARM);
	link_drop(&assoc->lab->link, WARM, 1);
	assoc_send(assoc, MESSAGE_SIZE, 1);
	lab_run(assoc->lab, 50);
	assoc_exchange(assoc, 1);
	assert_int_equal(count_resent(assoc->lab), 1);
	return assoc_gap_ms(assoc, WARM, 0);
}

static void the_minimum_rto_alone(void **state)
{
	struct both both;

	only(RTOR_KEY_THIN_FLOOR);
	both = play_both(first_wait, RTT, THIN);
	assert_timer(both.ours, FLOOR);
	assert_timer(both.stock, STOCK_RTO);
	assert_int_equal(both.counter[RTOR_SCTP_THIN_FLOOR], 1);

	/* It backs off, and waits for no SACK. */
	assert_true(play_both(third_wait, RTT, THIN).ours > 1.5 * FLOOR);
	assert_timer(play_both(one_sign, RTT, THIN).ours, FLOOR);
}

/* The answer to a heartbeat would end the backoff too. */
static void linear_timeouts_alone(void **state)
{
	struct assoc_config config = THIN;
	struct both both;

	only(RTOR_KEY_THIN_LINEAR);
	config.no_heartbeats = true;
	both = play_both(third_wait, RTT, config);
	assert_timer(both.ours, STOCK_RTO);
	assert_timer(both.stock, 4 * STOCK_RTO);

	/* Of the three retransmissions, the first and the last are the kernel's. */
	assert_int_equal(both.counter[RTOR_SCTP_THIN_LINEAR], 1);
	assert_timer(play_both(one_sign, RTT, THIN).ours, STOCK_RTO);
}

static void fast_retransmit_on_the_first_gap_alone(void **state)
{
	struct both both;

	only(RTOR_KEY_THIN_FIRST_SIGN);
	both = play_both(one_sign, RTT, THIN);
	assert_between(both.ours, 50 + RTT, 50 + RTT + 1);
	assert_timer(both.stock, STOCK_RTO);
	assert_int_equal(both.counter[RTOR_SCTP_THIN_FIRST_SIGN], 1);
	assert_timer(play_both(first_wait, RTT, THIN).ours, STOCK_RTO);
}

/* Messages follow every 150 ms, and the first is lost twice. */
static double lost_again(struct assoc *assoc)
{
	assoc_exchange(assoc, WARM);
	link_drop(&assoc->lab->link, WARM, 2);
	for (int i = 0; i < 3; i++) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(assoc->lab, 150);
	}
	assoc_settle(assoc);
	assert_int_equal(count_resent(assoc->lab), 2);
	return assoc_gap_ms(assoc, WARM, 0) + assoc_gap_ms(assoc, WARM, 1);
}

static void and_on_the_first_that_reports_a_retransmission_missing(void **state)
{
	struct both both;

	only(RTOR_KEY_THIN_FIRST_SIGN);
	both = play_both(lost_again, RTT, THIN);
	assert_between(both.ours, 2 * 150 + RTT, 2 * 150 + RTT + 1);
	assert_true(both.stock > 2 * STOCK_RTO);
}

static void all_together_and_then_backoff(void **state)
{
	struct assoc *assoc = open_at(RTT, THIN);
	uint32_t lost = lose_lone(assoc, 10);
	double elapsed = 0;

	/* The fifth retransmission is the kernel's. */
	for (int nth = 0; nth < 7; nth++) {
		double gap = assoc_gap_ms(assoc, lost, nth);

		elapsed += gap;
		if (nth == 4)
			assert_timer(elapsed, STOCK_RTO);
		else
			assert_timer(gap, FLOOR);
	}
	assert_true(assoc_gap_ms(assoc, lost, 8) > 3 * FLOOR);
	close_with_lab(assoc);

	/* The timer must not follow hard upon the fast retransmission. */
	assert_between(play_both(one_sign, RTT, THIN).ours, 50 + RTT, 50 + RTT + 1);
}

/* Of eight packets, only the last arrives: one gap report, and a timeout. */
static double thick_flight(struct assoc *assoc)
{
	assoc_exchange(assoc, WARM);
	for (int i = 0; i < 7; i++)
		link_drop(&assoc->lab->link, WARM + i, 1);
	assoc_send(assoc, MESSAGE_SIZE, 8);
	assoc_settle(assoc);
	return assoc_gap_ms(assoc, WARM, 0);
}

static void a_thick_association_is_left_alone(void **state)
{
	struct both both = play_both(thick_flight, RTT, THIN);

	assert_timer(both.ours, STOCK_RTO);
	assert_timer(both.stock, STOCK_RTO);
	set_directly(RTOR_KEY_THIN_DETECT, false);
	assert_between(play_both(thick_flight, RTT, THIN).ours, RTT, RTT + 1);
}

static void a_receiver_that_delays_is_waited_for(void **state)
{
	struct assoc *assoc = open_at(RTT, (struct assoc_config){ .thin = true });

	assoc_exchange(assoc, 100);
	assert_int_equal(count_resent(assoc->lab), 0);
	assert_between(first_wait(assoc), RTT + 200, 2 * (RTT + 200));
	close_with_lab(assoc);
}

/* Returns the congestion window that a lone loss leaves, after a transfer has opened it. */
static double window_after_loss(struct assoc *assoc)
{
	uint32_t before;

	assoc_stream(assoc, (uint32_t[]){ 1000, 0 }, 200);
	assoc_settle(assoc);
	before = assoc_status(assoc).sstat_primary.spinfo_cwnd;
	lose_lone(assoc, 1);
	assoc_exchange(assoc, 1);
	return (double)assoc_status(assoc).sstat_primary.spinfo_cwnd / before;
}

static void a_loss_that_a_copy_hides_still_halves_the_window(void **state)
{
	struct both both = play_both(window_after_loss, RTT, THIN);

	assert_int_equal(both.counter[RTOR_SCTP_FIRED], 1);
	assert_between(both.ours, 0.49, 0.5);
	assert_true(both.stock < both.ours);
}

int test_thin_sctp(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(the_minimum_rto_alone),
		wire_test(linear_timeouts_alone),
		wire_test(fast_retransmit_on_the_first_gap_alone),
		wire_test(and_on_the_first_that_reports_a_retransmission_missing),
		wire_test(all_together_and_then_backoff),
		wire_test(a_thick_association_is_left_alone),
		wire_test(a_receiver_that_delays_is_waited_for),
		wire_test(a_loss_that_a_copy_hides_still_halves_the_window),
	};

	return run_group("thin", tests);
}
