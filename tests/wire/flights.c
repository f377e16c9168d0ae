// SPDX-License-Identifier: GPL-2.0
/* Twins cover replies of several segments, a connection's first flights, and a peer that is new. */
#include <stdio.h>

#include "lab/sorted.h"
#include "wire.h"

#define RTT_MS 30
#define TWIN_MS 3
#define REPLIES 1000

static struct lab *open_lab(unsigned int peers)
{
	const struct lab_config config = hooked(
		(struct lab_config){ .path = { RTT_MS, ACKS_LINUX, .seed = 1 }, .peers = peers });

	return lab_open(&config);
}

/* From the write until all of it has arrived, in ms. */
static double deliver(struct stream *stream, enum side from, uint32_t bytes)
{
	const int64_t start = now_ns();

	stream_send(stream, from, bytes);
	while (stream->end[!from].received < stream->end[from].queued)
		lab_step(stream->lab, now_ns() + SECOND);
	return to_ms(now_ns() - start);
}

static double deliver_without(struct stream *stream, uint32_t bytes, uint32_t lost_byte)
{
	link_drop(&stream->lab->link, stream->end[SENDER].queued + lost_byte, 1);
	return deliver(stream, SENDER, bytes);
}

static void assert_by_twin(double ms)
{
	assert_between(ms, RTT_MS / 2.0 + TWIN_MS - 0.1, RTT_MS / 2.0 + TWIN_MS + 0.6);
}

/* So that the path is known to lose packets. */
static struct stream *meet_a_loss(struct lab *lab)
{
	struct stream *stream = stream_open(lab, ours("dup"));

	scene_lone_message(stream);
	send_messages(stream, 4);
	return stream;
}

static void any_segment_of_a_thin_reply_arrives_with_its_twin(void **state)
{
	static const uint32_t sizes[] = { 1100, 3900, 5700 };
	struct lab *lab = open_lab(0);
	struct stream *stream = meet_a_loss(lab);

	for (size_t i = 0; i < sizeof(sizes) / sizeof(*sizes); i++) {
		for (uint32_t lost = 0; lost < sizes[i]; lost += full_segment(stream)) {
			assert_by_twin(deliver_without(stream, sizes[i], lost));
			stream_settle(stream);
			send_messages(stream, 8);
		}
	}
	assert_true(deliver_without(stream_open(lab, "cubic"), 1100, 0) > 200);
	lab_close(lab);
}

static double p99_of_replies(const char *algo, uint32_t bytes)
{
	struct lab *lab = open_lab(0);
	struct stream *stream = stream_open(lab, algo);
	static double ms[REPLIES];

	lab->link.path.loss = lab->link.path.ack_loss = 0.02;
	for (int i = 0; i < REPLIES; i++) {
		deliver(stream, RECEIVER, MESSAGE_SIZE);
		ms[i] = deliver(stream, SENDER, bytes);
	}
	lab_close(lab);
	printf("# %s, %u bytes: p99 is %.1f ms\n", algo, bytes, percentile(ms, REPLIES, 99));
	return percentile(ms, REPLIES, 99);
}

/* Neither the budget, the brake nor the window may get in the way. */
static void so_it_does_with_one_reply_after_another_and_loss_both_ways(void **state)
{
	assert_by_twin(p99_of_replies(ours("dup"), 1100));
	assert_by_twin(p99_of_replies(ours("dup"), 4200));
	assert_true(p99_of_replies("cubic", 4200) > 200);
}

/* As of TLS 1.3: a hello, the certificates, a request, and the reply. */
static void so_do_the_first_flights_of_the_next_connection(void **state)
{
	struct lab *lab = open_lab(0);

	stream_close(meet_a_loss(lab));
	for (uint32_t lost = 0; lost < 4500; lost += 1500) {
		struct stream *stream = stream_open(lab, ours("dup"));

		deliver(stream, RECEIVER, 517);
		assert_by_twin(deliver_without(stream, 4500, lost));
		deliver(stream, RECEIVER, 200);
		assert_by_twin(deliver_without(stream, 1500, 0));
		stream_settle(stream);
		stream_close(stream);
	}
	lab_close(lab);
}

/* Their ACKs come before the answers to their twins, which must not pass for lost meanwhile. */
static void short_connections_do_not_bring_the_brake_on(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	for (int i = 0; i < 40; i++) {
		struct stream *stream = stream_open(lab, ours("dup"));

		deliver(stream, SENDER, 4 * full_segment(stream));
		lab_run(lab, RTT_MS);
		stream_close(stream);
	}
	assert_int_equal(count_resent(lab), 40 * 4);
	lab_close(lab);
}

/* Each stream has another of the receiver's addresses. */
static void a_new_peer_gets_twins_for_a_while_if_others_lose_packets(void **state)
{
	struct lab *lab = open_lab(4);
	struct stream *stream = stream_open(lab, ours("dup"));

	send_messages(stream, 10);
	assert_int_equal(count_resent(lab), 0);
	meet_a_loss(lab);
	assert_by_twin(deliver_without(stream_open(lab, ours("dup")), 1100, 0));
	lab_run(lab, 500);

	lab->captured = 0;
	send_messages(stream, 10);
	assert_int_equal(count_resent(lab), 0);
	send_messages(stream_open(lab, ours("dup")), 300);
	assert_in_range(count_resent(lab), 100, 140);
	lab_close(lab);
}

int test_flights(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(any_segment_of_a_thin_reply_arrives_with_its_twin),
		slow_test(so_it_does_with_one_reply_after_another_and_loss_both_ways),
		slow_test(so_do_the_first_flights_of_the_next_connection),
		slow_test(short_connections_do_not_bring_the_brake_on),
		slow_test(a_new_peer_gets_twins_for_a_while_if_others_lose_packets),
	};

	return run_group("flights", tests);
}
