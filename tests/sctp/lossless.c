// SPDX-License-Identifier: GPL-2.0
/* Where nothing is lost, the options must cost nothing. */
#include "sctp.h"

#define RTT 50
#define ROUNDS 6

static void assert_no_slower(struct both both)
{
	assert_between(both.ours, 0, 1.05 * both.stock + jiffy_ms());
}

static unsigned int burst_length;

/* Returns the time that the last burst took. */
static double bursts(struct assoc *assoc)
{
	double time = 0;

	for (int round = 0; round < ROUNDS; round++) {
		time = assoc_stream(assoc, (uint32_t[]){ 1000, 0 }, burst_length);
		lab_run(assoc->lab, 1000);
	}
	assert_int_equal(count_resent(assoc->lab), 0);
	return time;
}

/* All SACKs are prompt but the last, which is for a lone packet. */
static void the_delayed_sack_at_the_end_of_a_burst_is_waited_for(void **state)
{
	burst_length = 101;
	assert_no_slower(play_both(bursts, RTT, (struct assoc_config){ BOTH_OPTIONS }));
}

static void whatever_the_burst_and_the_rtt(void **state)
{
	static const unsigned int lengths[] = { 1, 3, 20, 21 };
	static const double rtts[] = { 1, 20, 150, 700 };

	for (int i = 0; i < 16; i++) {
		burst_length = lengths[i % 4];
		assert_no_slower(
			play_both(bursts, rtts[i / 4], (struct assoc_config){ BOTH_OPTIONS }));
	}
}

static struct {
	unsigned int calls; /* before each message that gets no reply */
	size_t reply;
} rpc;

/* Returns the packets in both directions. */
static double calls_and_a_notice(struct assoc *assoc)
{
	char reply[MTU] = {};

	for (int round = 0; round < ROUNDS; round++) {
		for (unsigned int call = 0; call < rpc.calls; call++) {
			assoc_stream(assoc, (uint32_t[]){ MESSAGE_SIZE, 0 }, 1);
			assert_int_equal(send(assoc->fd[RECEIVER], reply, rpc.reply, 0), rpc.reply);
			lab_run(assoc->lab, RTT);
			assert_int_equal(recv(assoc->fd[SENDER], reply, MTU, 0), rpc.reply);
		}
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(assoc->lab, 1000);
	}
	assert_int_equal(count_resent(assoc->lab), 0);
	return (double)assoc->lab->captured;
}

/* A SACK rides on a small reply, and leaves just ahead of one that fills its packet. */
static void and_that_for_a_message_without_a_reply(void **state)
{
	const struct assoc_config config = { BOTH_OPTIONS, .no_heartbeats = true };

	for (int i = 0; i < 4; i++) {
		struct both both;

		rpc.calls = i & 1 ? 20 : 2;
		rpc.reply = i & 2 ? 1452 : MESSAGE_SIZE;
		both = play_both(calls_and_a_notice, RTT, config);
		assert_true(both.ours == both.stock);
	}
}

/* The peer starts out prompt, and then takes the longest delay allowed. Returns the copies. */
static double sacks_turn_late(struct assoc *assoc)
{
	const struct sctp_sack_info late = { .sack_delay = 500, .sack_freq = 2 };

	assoc_exchange(assoc, 16);
	assert_false(setsockopt(assoc->fd[RECEIVER], IPPROTO_SCTP, SCTP_DELAYED_SACK, &late,
				sizeof(late)));
	for (int i = 0; i < 50; i++) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(assoc->lab, 1000);
	}
	return count_resent(assoc->lab);
}

static void a_peer_that_begins_to_delay_costs_one_copy(void **state)
{
	struct both both = play_both(sacks_turn_late, RTT,
				     (struct assoc_config){ BOTH_OPTIONS, .prompt = true });

	assert_true(both.stock == 0 && both.ours == 1);
}

/* Every fifth message is overtaken by the next. Returns the copies. */
static double reordered(struct assoc *assoc)
{
	assoc_exchange(assoc, 16);
	for (int i = 0; i < 200; i++) {
		assoc->lab->link.path.rtt_ms += i % 5 ? 0 : 100;
		assoc_send(assoc, MESSAGE_SIZE, 1);
		assoc->lab->link.path.rtt_ms = RTT;
		lab_run(assoc->lab, 40);
	}
	assoc_settle(assoc);
	return count_resent(assoc->lab);
}

static void a_path_that_reorders_costs_one_in_a_hundred_packets(void **state)
{
	struct both both =
		play_both(reordered, RTT, (struct assoc_config){ BOTH_OPTIONS, .prompt = true });

	assert_true(both.stock == 0);
	assert_between(both.ours, 1, 2);
}

static void hold_until(struct packet *packet, void *context)
{
	const int64_t *until = context;

	if (packet->segment.from == SENDER && packet->due < *until)
		packet->due = *until;
}

/* The path stalls for half a second. Returns the time of the transfer that follows. */
static double transfer_after_a_stall(struct assoc *assoc)
{
	const uint32_t sizes[] = { 1000, 0 };
	static int64_t until;

	assoc_stream(assoc, sizes, 200);
	assoc_exchange(assoc, 16);
	until = now_ns() + 500 * MS;
	assoc->lab->link.path.script = hold_until;
	assoc->lab->link.path.context = &until;
	assoc_exchange(assoc, 2);
	lab_run(assoc->lab, 2000);
	return assoc_stream(assoc, sizes, 60);
}

static void a_needless_copy_leaves_the_congestion_window_alone(void **state)
{
	struct both both = play_both(transfer_after_a_stall, RTT,
				     (struct assoc_config){ BOTH_OPTIONS, .prompt = true });

	assert_int_equal(both.counter[RTOR_SCTP_FIRED], 2);
	assert_no_slower(both);
}

/*
 * The link's rate spaces the packets. Without one, the microseconds between SACKs decide how much
 * Max.Burst lets out, and stock SCTP's own throughput varies by half.
 */
static double bulk(struct assoc *assoc)
{
	assoc->lab->link.path.rate_mbit = 100;
	assoc->lab->link.path.queue_ms = 100;
	return assoc_stream(assoc, (uint32_t[]){ 1452, 0 }, 2000);
}

static void a_bulk_transfer_keeps_its_speed(void **state)
{
	struct both both = play_both(bulk, 20, (struct assoc_config){ BOTH_OPTIONS });

	assert_between(both.ours, 0, 1.01 * both.stock);
	assert_int_equal(both.counter[RTOR_SCTP_FIRED], 0);
}

int test_lossless(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(the_delayed_sack_at_the_end_of_a_burst_is_waited_for),
		slow_test(whatever_the_burst_and_the_rtt),
		wire_test(and_that_for_a_message_without_a_reply),
		wire_test(a_peer_that_begins_to_delay_costs_one_copy),
		wire_test(a_path_that_reorders_costs_one_in_a_hundred_packets),
		wire_test(a_needless_copy_leaves_the_congestion_window_alone),
		wire_test(a_bulk_transfer_keeps_its_speed),
	};

	return run_group("lossless", tests);
}
