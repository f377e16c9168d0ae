// SPDX-License-Identifier: GPL-2.0
/* rtor_dup spends only where it can gain, hides no loss, and gives way to congestion. */
#include <netinet/in.h>
#include <string.h>
#include <sys/socket.h>

#include "wire.h"

#define PACKET_SIZE (MESSAGE_SIZE + 52)

static uint64_t counter[RTOR_COUNTER_COUNT];

static struct lab *open_lab(struct lab_config config)
{
	config = hooked(config);
	take_counters(counter);
	return lab_open(&config);
}

struct cost {
	long packets, bytes; /* beyond one packet for each message, and held copies */
};

/* Also takes the counters. */
static struct cost send_and_count(struct stream *stream, long messages, double gap_ms)
{
	struct cost cost = { -messages, -messages * PACKET_SIZE };
	struct lab *lab = stream->lab;
	size_t first = lab->captured;

	take_counters(counter);
	send_paced(stream, messages, MESSAGE_SIZE, gap_ms);
	stream_settle(stream);
	take_counters(counter);
	for (const struct segment *seen = lab->capture + first; seen < lab->capture + lab->captured;
	     seen++) {
		cost.packets += seen->from == SENDER && seen->length;
		cost.bytes += seen->from == SENDER && seen->length ? seen->size : 0;
	}

	/* Those have a budget of their own. */
	assert_in_range(counter[RTOR_COPY_NEEDLESS], 0, 4 + messages / 100);
	cost.packets -= (long)counter[RTOR_COPY_SENT];
	cost.bytes -= (long)counter[RTOR_COPY_SENT] * PACKET_SIZE;
	return cost;
}

static void it_begins_with_a_loss_and_ends_without_one(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(60, ACKS_PROMPT));
	struct stream *stream = stream_open(lab, ours("dup"));
	struct cost cost = send_and_count(stream, 100, 50);

	assert_int_equal(cost.bytes, 0);
	assert_int_equal(counter[RTOR_COPY_LOSS_EVENTS], 0);

	set_directly(RTOR_KEY_DUP_LINGER, 100);
	lose_message(stream, 1);
	cost = send_and_count(stream, 300, 50);
	assert_in_range(cost.packets, 100, 103);
	assert_int_equal(counter[RTOR_DUP_TWINS], cost.packets);
	assert_int_equal(counter[RTOR_DUP_BYTES], cost.bytes);
	lab_close(lab);
}

static void the_next_connection_to_a_lossy_peer_has_it_from_the_start(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(60, ACKS_PROMPT));
	struct stream *stream = stream_open(lab, ours("dup"));

	send_messages(stream, 100);
	lose_message(stream, 1);
	send_messages(stream, 2);
	stream_close(stream);
	assert_int_equal(send_and_count(stream_open(lab, ours("dup")), 50, 100).packets, 50);
	lab_close(lab);
}

static void bulk_large_writes_and_connections_without_sack_get_none(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(20, ACKS_PROMPT));
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	stream_send(stream, SENDER, 1000ULL * full_segment(stream));
	stream_settle(stream);
	send_paced(stream, 20, 4 * full_segment(stream) + 1, 30);
	assert_int_equal(count_resent(lab), 0);

	assert_true(netns_sysctl(&lab->netns[RECEIVER], "tcp_sack=0"));
	assert_int_equal(send_and_count(stream_open(lab, ours("dup")), 20, 30).bytes, 0);
	assert_int_equal(counter[RTOR_DUP_NO_SACK], 20);
	lab_close(lab);
}

/* A second's worth may be spent in advance. */
static void each_budget_bounds_the_extra_bytes(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(100, ACKS_PROMPT));

	for (enum rtor_key key = RTOR_KEY_DUP_BUDGET_KB; key <= RTOR_KEY_DUP_HOST_KB; key++) {
		struct stream *stream = stream_open(lab, ours("dup"));

		restore_defaults(NULL);
		set_directly(RTOR_KEY_DUP_ALWAYS, 1);
		set_directly(key, 4);
		assert_in_range(send_and_count(stream, 500, 20).bytes, 10 * 4096, 11 * 4096);
		assert_true(counter[RTOR_DUP_NO_BUDGET] > 0);
		assert_int_equal(counter[RTOR_COPY_LOSS_EVENTS], 0);
		set_directly(key, 0);
		assert_int_equal(send_and_count(stream, 50, 20).bytes, 0);
	}
	lab_run(lab, 1000);
	lab_close(lab);
}

static void every_hidden_loss_counts_for_congestion_control(void **state)
{
	static const double gaps_ms[] = { 250, 50, 20 };
	struct lab *lab = open_lab((struct lab_config)AT(100, ACKS_LINUX));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	for (size_t i = 0; i < sizeof(gaps_ms) / sizeof(*gaps_ms); i++) {
		struct stream *stream = stream_open(lab, ours("dup"));

		send_and_count(stream, 50, gaps_ms[i]);
		assert_true(stream_info(stream).tcpi_snd_ssthresh > 1000);
		for (int loss = 0; loss < 8; loss++) {
			link_drop(&lab->link, stream->end[SENDER].queued + loss * MESSAGE_SIZE, 1);
			send_and_count(stream, 25, gaps_ms[i]);
			assert_int_equal(counter[RTOR_COPY_LOSS_EVENTS], 1);
			assert_int_equal(counter[RTOR_DUP_HIDDEN], 1);
			assert_in_range(counter[RTOR_DUP_SAVED_US], 100000,
					660000); /* at most 10% over cubic's 600 ms */
		}
		assert_int_equal(stream_info(stream).tcpi_total_retrans, 0);
		assert_true(stream_info(stream).tcpi_snd_ssthresh <= 10);
	}
	lab_close(lab);
}

/* The receiver answers each message in the end, so Linux delays its ACKs. */
static void converse(struct stream *stream, int messages)
{
	take_counters(counter);
	while (messages--) {
		send_paced(stream, 1, MESSAGE_SIZE, 5);
		stream_send(stream, RECEIVER, MESSAGE_SIZE);
		lab_run(stream->lab, 15);
	}
	take_counters(counter);
}

static void one_dsack_for_a_bundle_and_its_twin_is_no_loss(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(100, ACKS_LINUX));
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	converse(stream, 200);
	assert_int_equal(counter[RTOR_COPY_LOSS_EVENTS], 0);
	for (int loss = 0; loss < 8; loss++) {
		link_drop(&lab->link, stream->end[SENDER].queued + loss * MESSAGE_SIZE,
			  1 + loss % 2);
		converse(stream, 40);
		assert_in_range(counter[RTOR_COPY_LOSS_EVENTS], 0, 1); /* it may stay undecided */
		assert_int_equal(counter[RTOR_DUP_BUNDLES], 40);
	}
	lab_close(lab);
}

static void assert_pauses(struct stream *stream, enum rtor_counter reason, long most_packets)
{
	assert_in_range(send_and_count(stream, 200, 50).packets, 0, most_packets);
	assert_true(counter[reason] > 0);
}

static void it_pauses_for_marks_and_for_a_queue_and_then_returns(void **state)
{
	struct lab *lab =
		open_lab((struct lab_config){ .path = { 60 }, .sysctl = { "tcp_ecn=1" } });
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	assert_int_equal(send_and_count(stream, 50, 50).packets, 50);
	for (int i = 0; i < 5; i++) {
		lab->link.path.ce_mark = 1;
		send_paced(stream, 1, MESSAGE_SIZE, 1);
		lab->link.path.ce_mark = 0;
		assert_in_range(send_and_count(stream, 25, 50).packets, 0, i ? 0 : 4);
		assert_int_equal(counter[RTOR_DUP_PAUSED_ECN], !i);
	}
	send_and_count(stream, 60, 50);
	assert_int_equal(send_and_count(stream, 100, 50).packets, 100);

	lab->link.path.rtt_ms += 30;
	assert_pauses(stream, RTOR_DUP_PAUSED_QUEUE, 12);
	lab_close(lab);
}

/* A shallow buffer can be full, and yet add little to a long round trip. */
static void so_it_does_for_a_short_queue_on_a_long_path(void **state)
{
	struct lab *lab = open_lab((struct lab_config){ .path = { 150 } });
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	assert_int_equal(send_and_count(stream, 50, 50).packets, 50);
	lab->link.path.rtt_ms += 25;
	assert_pauses(stream, RTOR_DUP_PAUSED_QUEUE, 30);
	lab_close(lab);
}

/* It lets the stream's own rate pass, and a third more. */
static void police(struct packet *packet, void *context)
{
	const int64_t cost = 37 * MS, time = packet->segment.time;
	int64_t *paid_until = context;

	if (packet->segment.from != SENDER)
		return;
	packet->segment.dropped |= *paid_until > time + 2 * cost;
	if (!packet->segment.dropped)
		*paid_until = (*paid_until > time ? *paid_until : time) + cost;
}

static void it_pauses_for_loss_that_it_causes(void **state)
{
	int64_t paid_until = 0;
	struct lab *lab = open_lab(
		(struct lab_config){ .path = { 20, .script = police, .context = &paid_until } });
	struct stream *stream = stream_open(lab, ours("dup"));

	link_drop(&lab->link, 10 * MESSAGE_SIZE, 1);
	assert_pauses(stream, RTOR_DUP_PAUSED_LOSS, 35);
	lab_close(lab);
}

/* As a firewall may: a segment that begins in what has been sent and ends beyond it. */
static void drop_overlaps(struct packet *packet, void *context)
{
	struct segment *segment = &packet->segment;
	uint32_t *sent = context, end = segment->seq + segment->length;

	if (segment->from != SENDER || !segment->length || end <= *sent)
		return;
	segment->dropped = segment->seq < *sent;
	*sent = end;
}

static void it_stops_bundling_on_a_path_that_drops_overlaps(void **state)
{
	uint32_t sent = 0;
	struct lab *lab = open_lab(
		(struct lab_config){ .path = { 100, .script = drop_overlaps, .context = &sent } });
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	send_and_count(stream, 200, 20);
	assert_int_equal(counter[RTOR_DUP_BUNDLES_STOPPED], 1);
	assert_in_range(counter[RTOR_DUP_BUNDLES], 1, 40);
	assert_int_equal(send_and_count(stream, 500, 20).bytes, 500 * PACKET_SIZE);
	assert_int_equal(stream_info(stream).tcpi_total_retrans, 0);
	lab_close(lab);
}

/*
 * The first band has no room for the original, and TCP will try again. No command runs meanwhile:
 * the clock may leap, and TCP gives up after a few seconds of such drops.
 */
static void no_twin_leaves_for_a_segment_that_this_host_has_dropped(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(100, ACKS_PROMPT));
	struct stream *stream;

	netns_shell(&lab->netns[SENDER], QDISC_WITH_FULL_BAND);
	lab_set_phase(lab);
	stream = stream_open(lab, ours("dup"));
	take_counters(counter);
	send_into_full_band(stream, MESSAGE_SIZE);
	lab_run(lab, 50);
	take_counters(counter);
	assert_null(lab_transmission(lab, 0, 0));
	assert_int_equal(counter[RTOR_COPY_HELD], 1);
	assert_int_equal(counter[RTOR_DUP_TWINS] + counter[RTOR_COPY_FAILED], 0);
	stream_settle(stream);
	lab_close(lab);
}

static void no_bundle_carries_an_urgent_byte(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(100, ACKS_PROMPT));
	struct stream *stream = stream_open(lab, ours("dup"));
	const uint32_t urgent = 10 * MESSAGE_SIZE;
	const int fd = stream->end[SENDER].fd;

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	end_read_by_itself(&stream->end[RECEIVER], false);
	send_paced(stream, 10, MESSAGE_SIZE, 20);
	assert_int_equal(send(fd, "!", 1, MSG_OOB), 1);
	lab_run(lab, 20);
	assert_int_equal(send(fd, "more", 4, 0), 4);
	lab_run(lab, 200);
	assert_non_null(lab_transmission(lab, urgent, 1));
	assert_null(lab_transmission(lab, urgent, 2));
	lab_close(lab);
}

/*
 * One message leaves just after a bundle has come in, and so carries its DSACK. The other follows
 * the twin, so that Linux goes on delaying its ACKs.
 */
static void a_twin_repeats_no_dsack(void **state)
{
	struct lab *lab = open_lab((struct lab_config)AT(100, ACKS_LINUX));
	struct stream *stream = stream_open(lab, ours("dup"));
	unsigned int originals = 0;

	netns_hook(&lab->netns[RECEIVER], LAB_DEVICE, lab->config.hook);
	assert_int_equal(setsockopt(stream->end[RECEIVER].fd, IPPROTO_TCP, TCP_CONGESTION,
				    ours("dup"), strlen(ours("dup"))),
			 0);
	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	take_counters(counter);
	for (int i = 0; i < 100; i++) {
		stream_send(stream, RECEIVER, MESSAGE_SIZE);
		lab_run(lab, 10.5);
		send_paced(stream, 1, MESSAGE_SIZE, 7);
		send_paced(stream, 1, MESSAGE_SIZE, 2.5);
	}
	take_counters(counter);
	for (const struct segment *seen = lab->capture; seen < lab->capture + lab->captured;
	     seen++) {
		if (seen->from != SENDER || !seen->length)
			continue;
		assert_false(seen->resent && seen->length == MESSAGE_SIZE && seen->sack);
		originals += seen->sack;
	}
	assert_in_range(originals, 10, 100);
	assert_in_range(counter[RTOR_DUP_TWINS], 200, 300); /* a bad checksum would pause them */
	lab_close(lab);
}

int test_redundancy_harmless(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(it_begins_with_a_loss_and_ends_without_one),
		slow_test(the_next_connection_to_a_lossy_peer_has_it_from_the_start),
		slow_test(bulk_large_writes_and_connections_without_sack_get_none),
		slow_test(each_budget_bounds_the_extra_bytes),
		slow_test(every_hidden_loss_counts_for_congestion_control),
		slow_test(one_dsack_for_a_bundle_and_its_twin_is_no_loss),
		slow_test(no_twin_leaves_for_a_segment_that_this_host_has_dropped),
		slow_test(no_bundle_carries_an_urgent_byte),
		slow_test(a_twin_repeats_no_dsack),
		slow_test(it_pauses_for_marks_and_for_a_queue_and_then_returns),
		slow_test(so_it_does_for_a_short_queue_on_a_long_path),
		slow_test(it_pauses_for_loss_that_it_causes),
		slow_test(it_stops_bundling_on_a_path_that_drops_overlaps),
	};

	return run_group("redundancy_harmless", tests);
}
