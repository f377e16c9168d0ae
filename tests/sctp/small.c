// SPDX-License-Identifier: GPL-2.0
/* sctp_true_rwnd and sctp_count_headers. The paper's experiments in full are benchmarks. */
#include "lab/small.h"

#include <stdio.h>

#include "sctp.h"

#define RTT 100
#define TINY 12
#define INITIAL_CWND 4380
#define HEADERS 32 /* of IP and SCTP */

static void a_slow_reader_discards_nothing_that_it_invited(void **state)
{
	for (int no_nagle = 0; no_nagle <= 1; no_nagle++) {
		const struct experiment experiment = { 30, 20, no_nagle };
		struct reading stock, ours;

		set_directly(RTOR_KEY_SCTP_TRUE_RWND, false);
		stock = slow_reader(&experiment);
		set_directly(RTOR_KEY_SCTP_TRUE_RWND, true);
		ours = slow_reader(&experiment);
		printf("# transmitted over delivered: stock %.3f, ours %.3f\n",
		       stock.transmitted_over_delivered, ours.transmitted_over_delivered);
		assert_true(stock.transmitted_over_delivered > 1.1);
		assert_between(ours.transmitted_over_delivered, 1, 1.02);
		assert_true(ours.bytes_a_second > 0.95 * SLOW_READER_RATE);
	}
}

static const struct segment *last_sack(const struct lab *lab)
{
	const struct segment *segment = &lab->capture[lab->captured - 1];

	while (segment->from != RECEIVER || segment->flags != TH_ACK)
		segment--;
	return segment;
}

static void flood(struct assoc *assoc, int rounds)
{
	while (rounds--) {
		while (assoc->sent - assoc->received < 3000 && assoc_offer(assoc, TINY))
			;
		lab_run(assoc->lab, RTT / 4.0);
	}
}

static struct assoc *open_unread(void)
{
	return open_at(
		RTT, (struct assoc_config){ .nagle = true, .unread = true, .no_heartbeats = true });
}

/* With nothing queued or in flight, the sender sees all of the window that it saw at first. */
static void drain_and_check(struct assoc *assoc, uint32_t window)
{
	struct sctp_status status;

	for (int i = 0; i < 6000 && assoc->received < assoc->sent; i++) {
		while (assoc_read(assoc))
			;
		lab_run(assoc->lab, RTT);
	}
	assoc_settle(assoc);
	assoc_send(assoc, TINY, 1);
	lab_run(assoc->lab, RTT);
	assert_true(assoc_read(assoc));
	assoc_settle(assoc);

	status = assoc_status(assoc);
	assert_in_range(status.sstat_rwnd, window - TINY, window);
	assert_int_equal(status.sstat_penddata, 0);
	assert_true(status.sstat_primary.spinfo_cwnd >= MTU);
	close_with_lab(assoc);
}

static void the_window_closes_and_reopens_in_steps(void **state)
{
	struct assoc *assoc = open_unread();
	uint32_t window = assoc_status(assoc).sstat_rwnd;
	size_t before;

	set_directly(RTOR_KEY_SCTP_TRUE_RWND, true);
	flood(assoc, 60);
	assert_int_equal(last_sack(assoc->lab)->window, 0);
	assert_int_equal(count_resent(assoc->lab), 0);

	/* One message makes no room worth telling of; a few hundred do, and at once. */
	assoc_read(assoc);
	flood(assoc, 16);
	assert_int_equal(last_sack(assoc->lab)->window, 0);
	before = assoc->lab->captured;
	for (int i = 0; i < 300; i++)
		assert_true(assoc_read(assoc));
	lab_run(assoc->lab, RTT / 2.0 + 1);
	assert_in_range(last_sack(assoc->lab)->window, 100 * TINY, 300 * TINY);
	assert_true(assoc->lab->captured - before < 10);
	drain_and_check(assoc, window);
}

/* With this policy the kernel charges each association, and not the socket, for what it queues. */
static unsigned int resent_to_a_reader_with_rcvbuf_policy(bool true_rwnd)
{
	struct lab *lab = lab_open(&(struct lab_config)AT(RTT, ACKS_LINUX));
	struct assoc *assoc;
	unsigned int resent;
	uint32_t window;

	assert_true(netns_sysctl(&lab->netns[RECEIVER], "../sctp/rcvbuf_policy=1"));
	assoc = assoc_open(lab, &(struct assoc_config){
					.nagle = true, .unread = true, .no_heartbeats = true });
	window = assoc_status(assoc).sstat_rwnd;
	set_directly(RTOR_KEY_SCTP_TRUE_RWND, true_rwnd);
	flood(assoc, 120);
	resent = count_resent(lab);
	drain_and_check(assoc, window);
	return resent;
}

static void also_with_a_buffer_for_each_association(void **state)
{
	assert_true(resent_to_a_reader_with_rcvbuf_policy(false) > 0);
	assert_int_equal(resent_to_a_reader_with_rcvbuf_policy(true), 0);
}

/* The bytes of chunks that leave in the @nth round trip, counted from 0, of a flood. */
static uint32_t sent_in_round(int nth)
{
	struct assoc *assoc = open_at(
		RTT, (struct assoc_config){ .prompt = true, .buffer = { 1 << 24, 1 << 24 } });
	int64_t from = now_ns() + nth * RTT * MS;
	uint32_t bytes = 0;

	flood(assoc, 4 * (nth + 1));
	for (size_t i = 0; i < assoc->lab->captured; i++) {
		const struct segment *segment = &assoc->lab->capture[i];

		if (segment->from == SENDER && segment->length && segment->time >= from &&
		    segment->time < from + RTT * MS)
			bytes += segment->size - HEADERS;
	}
	close_with_lab(assoc);
	return bytes;
}

static void headers_fill_the_congestion_window_which_still_grows(void **state)
{
	assert_true(sent_in_round(0) > 2 * INITIAL_CWND);
	set_directly(RTOR_KEY_SCTP_COUNT_HEADERS, true);
	assert_in_range(sent_in_round(0), INITIAL_CWND, INITIAL_CWND + MTU);
	assert_in_range(sent_in_round(2), 1.5 * INITIAL_CWND, 4 * (INITIAL_CWND + MTU));
}

/* Under Nagle's rule, chance would decide whether the last message waits for a delayed SACK. */
static double time_for(const uint32_t *sizes, unsigned int times, bool nagle, bool count_headers)
{
	struct assoc *assoc =
		open_at(50, (struct assoc_config){
				    .prompt = nagle, .nagle = nagle, .buffer[SENDER] = 4 << 20 });
	double time;

	set_directly(RTOR_KEY_SCTP_COUNT_HEADERS, count_headers);
	time = assoc_stream(assoc, sizes, times);
	close_with_lab(assoc);
	return time;
}

/* It may be slower than stock by the @share that headers add to the messages, and no more. */
static void compare_mix(const uint32_t *sizes, unsigned int times, bool nagle, double share)
{
	double stock = time_for(sizes, times, nagle, false);
	double ours = time_for(sizes, times, nagle, true);

	printf("# from %u, %u bytes: stock %.0f, ours %.0f\n", sizes[0], sizes[1], stock, ours);
	assert_between(ours, 0, 1.05 * (1 + share) * stock + jiffy_ms());
}

static void small_messages_do_not_hold_up_the_large_ones_among_them(void **state)
{
	compare_mix((uint32_t[]){ 4, 4, 1400, 0 }, 500, false, 0);
}

static void whatever_the_mix(void **state)
{
	for (int nagle = 0; nagle <= 1; nagle++) {
		compare_mix((uint32_t[]){ 4, 4, 1400, 0 }, 200, nagle, 0);
		compare_mix((uint32_t[]){ 1452, 4, 0 }, 200, nagle, 0);
		compare_mix((uint32_t[]){ 2000, 5, 700, 9, 0 }, 100, nagle, 0);
		compare_mix((uint32_t[]){ 4, 4, 4, 4, 4, 4, 4, 4, 1400, 0 }, 200, nagle, 0.1);
		compare_mix((uint32_t[]){ 12, 300, 40, 0 }, 500, nagle, 0.14);
	}
}

static void switching_in_mid_association_leaves_the_accounts_right(void **state)
{
	struct assoc *assoc = open_unread();
	uint32_t window = assoc_status(assoc).sstat_rwnd;
	uint64_t counter[RTOR_COUNTER_COUNT];

	take_counters(counter);
	assoc->lab->link.path.loss = 0.02;
	for (int turn = 0; turn < 64; turn++) {
		set_directly(RTOR_KEY_SCTP_TRUE_RWND, ~turn & 1);
		set_directly(RTOR_KEY_SCTP_COUNT_HEADERS, ~turn & 2);
		flood(assoc, 5);
		for (int i = 0; i < 100; i++)
			assoc_read(assoc);
	}
	assoc->lab->link.path.loss = 0;
	take_counters(counter);
	assert_true(counter[RTOR_SCTP_WINDOW_CUT] > 0);
	drain_and_check(assoc, window);
}

static void so_does_an_unload_with_the_window_shut(void **state)
{
	struct assoc *assoc = open_unread();
	uint32_t window = assoc_status(assoc).sstat_rwnd;
	const struct sctp_assocparams patient = { .sasoc_asocmaxrxt = UINT16_MAX };

	/* No window probe is answered while the command runs, and the clock may leap by minutes. */
	assert_false(setsockopt(assoc->fd[SENDER], IPPROTO_SCTP, SCTP_ASSOCINFO, &patient,
				sizeof(patient)));
	set_directly(RTOR_KEY_SCTP_TRUE_RWND, true);
	set_directly(RTOR_KEY_SCTP_COUNT_HEADERS, true);
	flood(assoc, 60);
	assert_int_equal(last_sack(assoc->lab)->window, 0);
	rtor("unload");
	drain_and_check(assoc, window);
}

int test_small(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(a_slow_reader_discards_nothing_that_it_invited),
		wire_test(the_window_closes_and_reopens_in_steps),
		slow_test(also_with_a_buffer_for_each_association),
		wire_test(headers_fill_the_congestion_window_which_still_grows),
		wire_test(small_messages_do_not_hold_up_the_large_ones_among_them),
		slow_test(whatever_the_mix),
		slow_test(switching_in_mid_association_leaves_the_accounts_right),
		slow_test(so_does_an_unload_with_the_window_shut),
	};

	return run_group("small", tests);
}
