// SPDX-License-Identifier: GPL-2.0
/* A connection's first packets and its last, with what earlier ones have learned of the peer. */
#include <netinet/in.h>
#include <stdio.h>

#include "wire.h"

#define ALWAYS 1000

static void drop_syns(struct packet *packet, void *times)
{
	if (packet->segment.from == SENDER && packet->segment.flags & TH_SYN && *(int *)times) {
		packet->segment.dropped = true;
		--*(int *)times;
	}
}

static void lose_syns(struct lab *lab, int times)
{
	static int left;

	left = times;
	lab->link.path.script = drop_syns;
	lab->link.path.context = &left;
}

/* Ends the connection after one message, and returns a new one, of which @syns are lost. */
static struct stream *reconnect(struct stream *stream, int syns)
{
	struct lab *lab = stream->lab;
	char algo[16] = {};

	getsockopt(stream->end[SENDER].fd, IPPROTO_TCP, TCP_CONGESTION, algo,
		   &(socklen_t){ sizeof(algo) - 1 });
	send_messages(stream, 1);
	stream_close(stream);
	lab_run(lab, 1500);
	lab->captured = 0;
	lose_syns(lab, syns);
	return stream_start(lab, algo);
}

static double time_to_resend_message(struct stream *stream)
{
	uint32_t lost;

	stream_await(stream);
	stream->lab->captured = 0;
	lost = lose_message(stream, 1);
	return to_ms(lab_transmission(stream->lab, lost, 1)->time -
		     lab_transmission(stream->lab, lost, 0)->time);
}

static double first_message(struct stream *stream, int is_known)
{
	return time_to_resend_message(is_known ? reconnect(stream, 0) : stream);
}

static void a_first_message_to_a_known_peer_is_resent_within_10_ms(void **state)
{
	for (int i = 0; i < 2; i++) {
		struct lab_config config = hooked(
			(struct lab_config){ .path = { 2 }, .ipv6 = i, .sender_accepts = i });
		struct pair ms = beside_cubic(first_message, true, &config);

		assert_true(ms.stock > 200);
		assert_between(ms.ours, 2, 10);
	}
}

static void the_module_starts_from_a_known_peer_too(void **state)
{
	struct pair ms;

	if (!engine_is_kfunc())
		skip_because("the bpf engine can lower the RTO only step by step");
	ms = beside_cubic(first_message, true, &(struct lab_config)AT(2, ACKS_LINUX));
	assert_between(ms.ours, 2, 10 + 2 * jiffy_ms());
}

static void a_stranger_gets_time_to_delay_its_ack_and_a_peer_is_forgotten(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(2, ACKS_LINUX));

	assert_between(beside_cubic(first_message, false, &config).ours, 102, 110);
	set_directly(RTOR_KEY_PEER_MEMORY_S, 1);
	assert_between(beside_cubic(first_message, true, &config).ours, 102, 110);
}

static double resends_to_a_slow_peer(struct stream *stream, int unused)
{
	unsigned int resent = 0;

	for (int i = 0; i < 10; i++) {
		send_messages(stream, 4);
		resent += count_resent(stream->lab);
		stream = reconnect(stream, 0);
		stream_await(stream);
	}
	return resent;
}

static void a_peers_ack_delay_is_remembered_too(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(2, 100));

	assert_int_equal(beside_cubic(resends_to_a_slow_peer, 0, &config).ours, 0);
}

/* The sender's packets with @flag in the capture: how many, and the time between the first two. */
static unsigned int count_flagged(const struct lab *lab, int flag, double *gap_ms)
{
	unsigned int count = 0;
	int64_t first = 0;

	for (const struct segment *at = lab->capture; at < lab->capture + lab->captured; at++) {
		if (at->from != SENDER || !(at->flags & flag))
			continue;
		if (!count++)
			first = at->time;
		else if (count == 2)
			*gap_ms = to_ms(at->time - first);
	}
	return count;
}

static double lost_syn(struct stream *stream, int unused)
{
	double gap_ms = 0;

	stream = reconnect(stream, 1);
	stream_await(stream);
	send_messages(stream, 2);
	lab_run(stream->lab, 100);
	/* After a second, both ends' timers expire together. */
	assert_true(count_flagged(stream->lab, TH_SYN, &gap_ms) == 2 || gap_ms >= 1000);
	return gap_ms;
}

static void so_is_a_syn_or_a_syn_ack(void **state)
{
	for (int i = 0; i < 4; i++) {
		struct lab_config config = hooked((struct lab_config){
			.path = { 2 }, .ipv6 = i & 1, .sender_accepts = i & 2 });
		struct pair ms = beside_cubic(lost_syn, 0, &config);

		assert_true(ms.stock >= 1000);
		assert_between(ms.ours, 2, 10);
	}
}

/* In the first 900 ms, before the kernel's own timeout. */
static unsigned int syns_for(struct lab *lab, const char *algo, int connections)
{
	struct stream *streams[connections];
	unsigned int count;
	double gap_ms;

	lose_syns(lab, ALWAYS);
	lab->captured = 0;
	for (int i = 0; i < connections; i++)
		streams[i] = stream_start(lab, algo);
	lab_run(lab, 900);
	for (int i = 0; i < connections; i++)
		stream_close(streams[i]);
	count = count_flagged(lab, TH_SYN, &gap_ms);

	/* The requests that are left time out, and are reset. */
	lose_syns(lab, 0);
	lab_run(lab, 500);
	return count;
}

static void a_handshake_gets_one_copy_and_only_to_a_known_peer(void **state)
{
	for (int accepts = 0; accepts < 2; accepts++) {
		struct lab_config config =
			hooked((struct lab_config){ .path = { 2 }, .sender_accepts = accepts });
		struct lab *lab = lab_open(&config);

		assert_int_equal(syns_for(lab, ours("thin"), 1), 1);
		send_messages(stream_open(lab, ours("thin")), 1);
		assert_int_equal(syns_for(lab, "cubic", 1), 1);
		assert_int_equal(syns_for(lab, ours("cubic"), 1), 1);
		assert_int_equal(syns_for(lab, ours("thin"), 1), 2);
		assert_in_range(syns_for(lab, ours("thin"), 40), 40 + 15,
				40 + 16); /* the brake's limit */
		lab_close(lab);
	}
}

static double time_to_give_up(struct stream *stream, int unused)
{
	int64_t start;

	stream = reconnect(stream, ALWAYS);
	start = now_ns();
	stream->may_break = true;
	while (!stream->broke_at)
		lab_run(stream->lab, 100);
	return to_ms(stream->broke_at - start);
}

static void connect_gives_up_when_stock_does(void **state)
{
	struct lab_config config =
		hooked((struct lab_config){ .path = { 2 }, .sysctl = { "tcp_syn_retries=2" } });
	struct pair ms = beside_cubic(time_to_give_up, 0, &config);

	assert_between(ms.ours, ms.stock - 300, ms.stock + 300); /* the timer wheel's rounding */
}

static double lost_fin(struct stream *stream, int times)
{
	double gap_ms = 0;

	send_messages(stream, WARM_MESSAGES);
	link_drop(&stream->lab->link, stream->end[SENDER].queued, times);
	end_shut_down(&stream->end[SENDER]);
	lab_run(stream->lab, 1000);
	assert_true(stream->end[RECEIVER].closed);
	assert_int_equal(count_flagged(stream->lab, TH_FIN, &gap_ms), 1 + times);
	return gap_ms;
}

static void a_fin_is_copied_once_its_delayed_ack_is_overdue(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(2, ACKS_LINUX));
	struct pair ms = beside_cubic(lost_fin, 1, &config);

	assert_true(ms.stock > 200);
	assert_between(ms.ours, 42, 48);
	beside_cubic(lost_fin, 0, &config);
}

int test_young(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(a_first_message_to_a_known_peer_is_resent_within_10_ms),
		slow_test(so_is_a_syn_or_a_syn_ack),
		slow_test(the_module_starts_from_a_known_peer_too),
		slow_test(a_stranger_gets_time_to_delay_its_ack_and_a_peer_is_forgotten),
		slow_test(a_peers_ack_delay_is_remembered_too),
		slow_test(a_handshake_gets_one_copy_and_only_to_a_known_peer),
		slow_test(connect_gives_up_when_stock_does),
		slow_test(a_fin_is_copied_once_its_delayed_ack_is_overdue),
	};

	return run_group("young", tests);
}
