// SPDX-License-Identifier: GPL-2.0
/* A copy is what TCP would send now: it has today's header, and heeds today's firewall. */
#include <arpa/inet.h>

#include "wire.h"

#define RTT_MS 20

/* Returns how long a write takes to arrive that is lost so many @times. */
static double lose_during_a_download(struct stream *stream, int times)
{
	const uint32_t bytes = 36;
	int64_t start;

	send_messages(stream, WARM_MESSAGES);
	stream_send(stream, RECEIVER, 20000000);
	send_paced(stream, 10, bytes, 2.5 * RTT_MS);
	link_drop(&stream->lab->link, stream->end[SENDER].queued, times);
	start = now_ns();
	stream_send(stream, SENDER, bytes);
	while (stream->end[RECEIVER].received < stream->end[SENDER].queued)
		lab_step(stream->lab, now_ns() + SECOND);
	assert_true(stream->end[SENDER].received < stream->end[RECEIVER].queued);
	return to_ms(now_ns() - start);
}

/* The original's ACK number is about a window behind at the first copy, and two at the second. */
static void the_peer_accepts_a_copy_during_a_download(void **state)
{
	for (int times = 1; times <= 2; times++) {
		struct lab_config config =
			hooked((struct lab_config){ .path = { RTT_MS, ACKS_PROMPT },
						    .sysctl = { "tcp_rmem=4096 32768 32768" } });
		const struct pair ms = beside_cubic(lose_during_a_download, times, &config);
		const double limit = (times + 0.5) * RTT_MS;

		assert_true(ms.stock > 200);
		assert_between(ms.ours, limit, limit + 1.5 * times);
	}
}

struct headers {
	struct packet original, last_ack, copy;
};

static void keep_headers(struct packet *packet, void *context)
{
	struct headers *seen = context;

	if (packet->segment.from != SENDER || seen->copy.size)
		return;
	*(packet->segment.resent ? &seen->copy :
	  packet->segment.length ? &seen->original :
				   &seen->last_ack) = *packet;
}

static const struct tcphdr *tcp_of(const struct packet *packet)
{
	return (const void *)(packet->bytes + packet->tcp_offset);
}

/* 0 is its own, and 1 the echo. */
static uint32_t timestamp_of(const struct packet *packet, int which)
{
	return ntohl(((const uint32_t *)(tcp_of(packet) + 1))[1 + which]);
}

/* The original reports a hole in what the peer has sent. That is filled before the copy leaves. */
static void a_copy_has_the_ack_window_and_timestamps_of_the_present(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));
	struct headers seen = {};

	send_messages(stream, WARM_MESSAGES);
	lab->link.path.rtt_ms = 160;
	stream_send(stream, RECEIVER, MESSAGE_SIZE);
	lab->link.path.rtt_ms = 100;
	stream_send(stream, RECEIVER, MESSAGE_SIZE);
	lab_run(lab, 55);
	stream_send(stream, RECEIVER, MESSAGE_SIZE);
	lab->link.path.script = keep_headers;
	lab->link.path.context = &seen;
	link_drop(&lab->link, stream->end[SENDER].queued, 1);
	send_paced(stream, 1, MESSAGE_SIZE, 155);

	assert_int_equal(stream->end[RECEIVER].received, stream->end[SENDER].queued);
	assert_true(seen.copy.segment.is_copy);
	assert_true(seen.original.segment.sack);
	assert_false(seen.copy.segment.sack);
	assert_int_equal(seen.original.segment.ack, 0);
	assert_int_equal(seen.copy.segment.ack, 3 * MESSAGE_SIZE);
	assert_int_equal(tcp_of(&seen.copy)->th_win, tcp_of(&seen.last_ack)->th_win);
	assert_int_equal(timestamp_of(&seen.copy, 1), timestamp_of(&seen.last_ack, 1));
	assert_between(timestamp_of(&seen.copy, 0) - timestamp_of(&seen.original, 0), 100, 104);
	lab_close(lab);
}

static void assert_nothing_was_discarded(struct stream *stream)
{
	stream_settle(stream);
	assert_int_equal(netns_counter(&stream->lab->netns[RECEIVER], "PAWSEstab"), 0);
	lab_close(stream->lab);
}

/* fq spaces the connection's own packets by over a round trip, and a copy is a flow of its own. */
static void a_copy_that_overtakes_a_segment_in_this_host_does_not_outdate_it(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));
	const uint32_t lost = WARM_MESSAGES * MESSAGE_SIZE;

	send_messages(stream, WARM_MESSAGES);
	netns_shell(&lab->netns[SENDER], ADD_QDISC "root fq maxrate 40kbit");
	lab_set_phase(lab);
	link_drop(&lab->link, lost, 1);
	send_paced(stream, 2, MESSAGE_SIZE, 1);
	lab_run(lab, 2 * RTT_MS);
	assert_true(lab_transmission(lab, lost, 1) < lab_transmission(lab, lost + MESSAGE_SIZE, 0));
	assert_nothing_was_discarded(stream);
}

static void nor_does_a_twin_that_overtakes_one_on_the_path(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(40, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	send_paced(stream, 1, MESSAGE_SIZE, 1);
	set_directly(RTOR_KEY_DUP_ALWAYS, 0); /* or the next one's own twin would replace it */
	lab->link.path.rtt_ms += 16;
	send_segments(stream, 1);
	lab->link.path.rtt_ms -= 16;
	lab_run(lab, 10);
	assert_true(lab_transmission(lab, 0, 1)->is_copy);
	assert_nothing_was_discarded(stream);
}

static void a_signed_copy_stays_behind_once_its_header_is_out_of_date(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));
	uint64_t counter[RTOR_COUNTER_COUNT];

	stream_sign(stream);
	assert_true(lab_transmission(lab, scene_lone_message(stream), 1)->is_copy);
	take_counters(counter);
	stream_send(stream, RECEIVER, MESSAGE_SIZE);
	assert_false(lab_transmission(lab, lose_message(stream, 1), 1)->is_copy);
	take_counters(counter);
	assert_true(counter[RTOR_COPY_OUTDATED] > 0);
	assert_int_equal(netns_counter(&lab->netns[RECEIVER], "TCPMD5Failure"), 0);
	lab_close(lab);
}

/* Each stops a socket from the moment that it has mark 7, so no command runs in mid-scene. */
static const char *const stops[] = {
	"nft 'add table inet t; add chain inet t c { type filter hook output priority 0; };"
	"add rule inet t c meta mark 7 drop'",
	"nft 'add table netdev t; add chain netdev t c { type filter hook egress device " LAB_DEVICE
	" priority 0; }; add rule netdev t c meta mark 7 drop'",
	"ip rule add fwmark 7 unreachable",
};

/* In an outage. Returns the time from the stop to the last packet that leaves. */
static double time_to_fall_silent(struct lab_config config, const char *stop, double stop_at_ms)
{
	struct lab *lab = lab_open(&config);
	struct stream *stream;
	int64_t stopped_at;
	double ms;

	netns_shell(&lab->netns[SENDER], stop);
	lab_set_phase(lab);
	stream = stream_open(lab, ours("thin"));
	send_messages(stream, WARM_MESSAGES);
	stream->may_break = true;
	lab->link.path.loss = 1;
	send_paced(stream, 1, MESSAGE_SIZE, stop_at_ms);
	end_set_option(&stream->end[SENDER], SOL_SOCKET, SO_MARK, 7);
	stopped_at = now_ns();
	lab_run(lab, 20000);
	ms = to_ms(lab->capture[lab->captured - 1].time - stopped_at);
	lab_close(lab);
	return ms;
}

static void
nothing_leaves_two_seconds_after_a_rule_or_route_has_stopped_the_connection(void **state)
{
	const struct lab_config near = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));

	/* Twelve copies would take 3.7 s here, and no timeout of the kernel's ends them. */
	const struct lab_config far = hooked(
		(struct lab_config){ .path = { 300, ACKS_PROMPT }, .route_rto_min_ms = 10000 });

	need_tool("nft");
	for (size_t i = 0; i < sizeof(stops) / sizeof(*stops); i++) {
		assert_between(time_to_fall_silent(near, stops[i], 5000), -5000, 0);
		assert_between(time_to_fall_silent(far, stops[i], 0), 1500, 2000);
	}
}

int test_copies_current(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(the_peer_accepts_a_copy_during_a_download),
		wire_test(a_copy_has_the_ack_window_and_timestamps_of_the_present),
		slow_test(a_copy_that_overtakes_a_segment_in_this_host_does_not_outdate_it),
		slow_test(nor_does_a_twin_that_overtakes_one_on_the_path),
		slow_test(a_signed_copy_stays_behind_once_its_header_is_out_of_date),
		slow_test(
			nothing_leaves_two_seconds_after_a_rule_or_route_has_stopped_the_connection),
	};

	return run_group("copies_current", tests);
}
