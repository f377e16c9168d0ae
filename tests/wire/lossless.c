// SPDX-License-Identifier: GPL-2.0
/* Where nothing is lost, rtor_thin must be stock TCP. docs/side-effects.md has the exceptions. */
#include <math.h>
#include <netinet/in.h>

#include "wire.h"

static double deliver(struct stream *stream, enum side from, uint64_t bytes)
{
	int64_t start = now_ns();

	stream_send(stream, from, bytes);
	while (stream->end[!from].received < stream->end[from].queued)
		lab_step(stream->lab, now_ns() + SECOND);
	return to_ms(now_ns() - start);
}

static double mixed_sizes(struct stream *stream, int warm_up)
{
	double large_ms = 0;

	send_messages(stream, warm_up);
	for (int round = 0; round < 4; round++) {
		stream_send(stream, SENDER, MESSAGE_SIZE);
		lab_run(stream->lab, 80);
		large_ms = deliver(stream, SENDER, 150000);
		lab_run(stream->lab, 30);
	}
	return large_ms;
}

static void a_large_write_among_small_ones_keeps_its_window(void **state)
{
	for (int rtt_ms = 10; rtt_ms <= 30; rtt_ms += 20)
		for (int warm_up = 0; warm_up <= WARM_MESSAGES; warm_up += WARM_MESSAGES)
			assert_no_later(beside_cubic(mixed_sizes, warm_up,
						     &(struct lab_config)AT(rtt_ms, ACKS_LINUX)));
}

static void open_the_window(struct stream *stream)
{
	send_messages(stream, WARM_MESSAGES);
	stream_send(stream, SENDER, 300000);
	stream_settle(stream);
}

/* As a share of what it was. */
static double window_after_a_pause(struct stream *stream, int pause_ms)
{
	double before;

	open_the_window(stream);
	before = stream_info(stream).tcpi_snd_cwnd;
	lab_run(stream->lab, pause_ms);
	send_messages(stream, 1);
	return stream_info(stream).tcpi_snd_cwnd / before;
}

static void an_idle_window_halves_with_each_stock_rto(void **state)
{
	for (int halvings = 0; halvings <= 2; halvings++) {
		struct pair share = beside_cubic(window_after_a_pause, 100 + 210 * halvings,
						 &(struct lab_config)AT(4, ACKS_PROMPT));

		assert_between(share.stock * (1 << halvings), 0.95, 1);
		assert_between(share.ours * (1 << halvings), 0.95, 1);
	}
}

/* The second of each two is sent with the first in flight, long after the last ACK. */
static double window_after_pairs(struct stream *stream, int pairs)
{
	double before;

	open_the_window(stream);
	before = stream_info(stream).tcpi_snd_cwnd;
	while (pairs--) {
		lab_run(stream->lab, 60);
		stream_send(stream, SENDER, MESSAGE_SIZE);
		lab_run(stream->lab, 17);
		send_messages(stream, 1);
	}
	return stream_info(stream).tcpi_snd_cwnd / before;
}

static void a_window_that_is_little_used_is_not_cut_sooner(void **state)
{
	struct pair share =
		beside_cubic(window_after_pairs, 4, &(struct lab_config)AT(20, ACKS_PROMPT));

	assert_between(share.stock, 1, 1);
	assert_between(share.ours, 1, 1);
}

static unsigned int packets_sent(const struct lab *lab)
{
	unsigned int packets = 0;

	for (size_t i = 0; i < lab->captured; i++)
		packets += lab->capture[i].from == SENDER;
	return packets;
}

static double serve(struct stream *stream, int work_ms)
{
	stream->lab->captured = 0;
	for (int request = 0; request < 50; request++) {
		deliver(stream, RECEIVER, MESSAGE_SIZE);
		lab_run(stream->lab, work_ms);
		deliver(stream, SENDER, MESSAGE_SIZE);
	}
	return packets_sent(stream->lab);
}

static void a_server_still_sends_its_acks_with_its_replies(void **state)
{
	for (int work_ms = 10; work_ms <= 30; work_ms += 10) {
		struct pair packets =
			beside_cubic(serve, work_ms, &(struct lab_config)AT(2, ACKS_LINUX));

		assert_between(packets.stock, 50, 52);
		assert_between(packets.ours, 50, packets.stock);
	}
}

static double serve_after_one_way_messages(struct stream *stream, int work_ms)
{
	send_messages(stream, WARM_MESSAGES);
	return serve(stream, work_ms);
}

static void so_does_one_that_began_with_one_way_messages(void **state)
{
	const struct lab_config config = AT(2, ACKS_PROMPT);
	struct pair packets = beside_cubic(serve_after_one_way_messages, 30, &config);

	/* The bpf engine's RTO is down by then, and caps the delay. */
	assert_between(packets.ours, 50, (engine_is_kfunc() ? 1 : 2) * packets.stock);

	rtor("set floor_min_ms 44");
	packets = beside_cubic(serve_after_one_way_messages, 30, &config);
	assert_between(packets.ours, 50, packets.stock);
}

static double write_to_a_lazy_reader(struct stream *stream, int messages)
{
	end_read_by_itself(&stream->end[RECEIVER], false);
	while (messages--) {
		stream_send(stream, SENDER, MESSAGE_SIZE);
		lab_run(stream->lab, 60);
	}
	return count_resent(stream->lab);
}

/* Linux delays the ACK of data that has not been read, but not for the first 16 segments. */
static void a_peers_first_quick_acks_do_not_mislead_it(void **state)
{
	struct pair resent =
		beside_cubic(write_to_a_lazy_reader, 40, &(struct lab_config)AT(2, ACKS_LINUX));

	assert_between(resent.ours, 0, 0);
}

/* From here on each ACK is late, which an engine might be tempted to wait for. */
static void begin_to_delay(struct stream *stream)
{
	send_messages(stream, WARM_MESSAGES);
	stream->lab->link.path.ack_delay_ms = 200;
}

/* Returns the longest that it took. */
static double write_after_a_tiny_one(struct stream *stream, int tiny)
{
	double longest = 0;

	begin_to_delay(stream);
	for (int round = 0; round < 8; round++) {
		stream_send(stream, SENDER, tiny);
		lab_run(stream->lab, 10);
		if (round >= 3)
			longest = fmax(longest, deliver(stream, SENDER, 1000));
		stream_settle(stream);
	}
	return longest;
}

static void learning_never_holds_data_up(void **state)
{
	assert_no_later(
		beside_cubic(write_after_a_tiny_one, 1, &(struct lab_config)AT(20, ACKS_PROMPT)));
}

static void offer_little(struct packet *packet, void *context)
{
	if (packet->segment.from == RECEIVER)
		packet_set_window(packet, 1010);
}

/* The peer's window has room for the tiny write only, and the segment before it is lost. */
static double tiny_write_behind_a_loss(struct stream *stream, int tiny)
{
	double longest = 0;

	begin_to_delay(stream);
	stream->lab->link.path.script = offer_little;
	for (int round = 0; round < 6; round++) {
		send_messages(stream, 1);
		link_drop(&stream->lab->link, stream->end[SENDER].queued, 1);
		stream_send(stream, SENDER, 1000);
		lab_run(stream->lab, 5);
		stream_send(stream, SENDER, tiny);
		longest = fmax(longest, deliver(stream, SENDER, 1000));
		stream_settle(stream);
	}
	return longest;
}

static void nor_when_the_peers_window_is_full(void **state)
{
	const struct lab_config config = { .path = { 20, ACKS_PROMPT },
					   .sysctl = { "tcp_window_scaling=0" } };

	assert_no_later(beside_cubic(tiny_write_behind_a_loss, 10, &config));
	assert_no_later(beside_cubic(tiny_write_behind_a_loss, 2, &config));
}

static double limit_the_rate_in_round(struct stream *stream, int round)
{
	begin_to_delay(stream);
	send_messages(stream, round);
	stream_send(stream, SENDER, MESSAGE_SIZE);
	end_set_option(&stream->end[SENDER], SOL_SOCKET, SO_MAX_PACING_RATE, 20000);
	stream_settle(stream);
	return deliver(stream, SENDER, 100000);
}

static void a_pacing_rate_that_the_application_sets_holds(void **state)
{
	for (int round = 0; round < 6; round++) {
		struct pair ms = beside_cubic(limit_the_rate_in_round, round,
					      &(struct lab_config)AT(20, ACKS_PROMPT));

		assert_between(ms.stock, 4000, 5200);
		assert_between(ms.ours, 0.95 * ms.stock, 1.05 * ms.stock);
	}
}

/* As on a cellular link: from time to time nothing moves, for longer than a lowered RTO. */
static void stall(struct packet *packet, void *first)
{
	int64_t phase = (packet->due - *(int64_t *)first) % (700 * MS);

	if (packet->segment.from == SENDER && phase >= 0 && phase < 120 * MS)
		packet->due += 120 * MS - phase;
}

static double bulk_through_stalls(struct stream *stream, int first_stall_ms)
{
	int64_t first;

	send_messages(stream, WARM_MESSAGES);
	first = now_ns() + first_stall_ms * MS;
	stream->lab->link.path.script = stall;
	stream->lab->link.path.context = &first;
	return deliver(stream, SENDER, 600000);
}

static void bulk_after_small_messages_rides_out_stalls(void **state)
{
	const struct lab_config cellular = { .path = { 40, ACKS_LINUX, .rate_mbit = 3,
						       .queue_ms = 100 } };

	for (int first_stall_ms = 0; first_stall_ms <= 120; first_stall_ms += 60)
		assert_no_later(beside_cubic(bulk_through_stalls, first_stall_ms, &cellular));
}

int test_lossless(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_large_write_among_small_ones_keeps_its_window),
		wire_test(an_idle_window_halves_with_each_stock_rto),
		wire_test(a_window_that_is_little_used_is_not_cut_sooner),
		wire_test(a_server_still_sends_its_acks_with_its_replies),
		wire_test(so_does_one_that_began_with_one_way_messages),
		wire_test(a_peers_first_quick_acks_do_not_mislead_it),
		wire_test(learning_never_holds_data_up),
		slow_test(nor_when_the_peers_window_is_full),
		slow_test(a_pacing_rate_that_the_application_sets_holds),
		slow_test(bulk_after_small_messages_rides_out_stalls),
	};

	return run_group("lossless", tests);
}
