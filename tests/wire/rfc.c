// SPDX-License-Identifier: GPL-2.0
/* RFC 7765, step by step. */
#include "wire.h"

static void expect_restart(struct trial trial)
{
	struct result result = compare(&trial);

	assert_restarted(&result);
}

static void expect_too_many(struct trial trial)
{
	struct result result = compare(&trial);

	assert_as_stock(&result, RTOR_SKIP_TOO_MANY);
	assert_true(result.ours.resend >= result.ours.ack + result.ours.rto);
}

static void figure_1_from_10_to_90_ms(void **state)
{
	for (int rtt = 10; rtt <= 90; rtt += 10)
		expect_restart((struct trial){ scene_figure_1, .lab = AT(rtt, 40) });
}

static void figure_1_with_any_receiver(void **state)
{
	static const int delays[] = { ACKS_LINUX, ACKS_PROMPT, 200 };

	for (int i = 0; i < 3; i++)
		expect_restart((struct trial){ scene_figure_1, .lab = AT(80, delays[i]) });
}

static void figure_1_for_each_algorithm_family_and_role(void **state)
{
	for (int i = 0; i < 3 * 4; i++) {
		struct trial trial = { scene_figure_1, .lab = AT(60, ACKS_PROMPT),
				       .base = bases[i / 4] };

		trial.lab.ipv6 = i & 1;
		trial.lab.sender_accepts = i & 2;
		expect_restart(trial);
	}
}

/*
 * Two segments, the second lost, so that the ACK of the first is delayed. If that ACK takes longer
 * than two SRTTs the kernel's probe comes first, so on short paths the sender has met such delays.
 */
static uint32_t scene_delayed_ack(struct stream *stream)
{
	const struct path *path = &stream->lab->config.path;

	if (path->ack_delay_ms + 5 >= path->rtt_ms)
		for (int i = 0; i < 4; i++)
			warm_up(stream, 1);
	else
		warm_up(stream, 2);
	return lose_last_of(stream, 2);
}

/*
 * The bpf engine is exact while 3 RTT + the ACK delay fit into the RTO: situations.c has the rest.
 */
static void delayed_ack_from_10_to_90_ms(void **state)
{
	for (int rtt = 10; rtt <= 90; rtt += 10) {
		int delay = rtt <= 70 || engine_is_kfunc() ? 40 : rtt <= 80 ? 25 : 8;
		struct result result =
			compare(&(struct trial){ scene_delayed_ack, .lab = AT(rtt, delay) });

		assert_true(result.ours.ack > rtt + delay - 1);
		assert_restarted(&result);
	}
}

static uint32_t scene_one_write(struct stream *stream)
{
	uint32_t size = full_segment(stream), second;

	warm_up(stream, 2);
	second = stream->end[SENDER].queued + size;
	link_drop(&stream->lab->link, second, 1);
	stream_send(stream, SENDER, 2 * size);
	stream_settle(stream);
	return second;
}

static void the_rest_of_a_tso_skb_keeps_its_age(void **state)
{
	expect_restart((struct trial){ scene_one_write, .lab = AT(80, ACKS_PROMPT) });
}

/* One skb of five segments, of which only the first arrives. */
static uint32_t scene_big_skb(struct stream *stream)
{
	uint32_t size = full_segment(stream), first = stream->end[SENDER].queued;

	for (int i = 1; i < 5; i++)
		link_drop(&stream->lab->link, first + i * size, 1);
	stream_send(stream, SENDER, 5 * size);
	stream_settle(stream);
	return first + 4 * size;
}

static void a_tso_skb_counts_as_its_segments(void **state)
{
	struct trial trial = { scene_big_skb, .lab = AT(40, ACKS_PROMPT) };
	struct result result;
	uint64_t too_many;

	trial.lab.sysctl[0] = "tcp_min_tso_segs=8";
	result = compare(&trial);
	assert_as_stock(&result, RTOR_SKIP_TOO_MANY);
	too_many = result.counter[RTOR_SKIP_TOO_MANY];

	rtor("set rrthresh 5");
	result = compare(&trial);
	assert_as_stock(&result, RTOR_SKIP_PROBE_EARLIER);
	assert_true(result.counter[RTOR_SKIP_TOO_MANY] < too_many);
}

static uint32_t scene_lost_fin(struct stream *stream)
{
	uint32_t fin;

	warm_up(stream, 2);
	fin = send_segments(stream, 1) + full_segment(stream);
	link_drop(&stream->lab->link, fin, 1);
	end_shut_down(&stream->end[SENDER]);
	stream_settle(stream);
	return fin;
}

static void a_fin_is_a_segment(void **state)
{
	struct trial trial = { scene_lost_fin, .lab = AT(80, ACKS_PROMPT) };

	expect_restart(trial);
	rtor("set rrthresh 1");
	expect_too_many(trial);
}

static void both_sides_of_rrthresh(void **state)
{
	struct trial trial = { scene_figure_1, .lab = AT(80, 40) };

	rtor("set rrthresh 2");
	expect_restart(trial);
	rtor("set rrthresh 1");
	expect_too_many(trial);
}

/* Figure 1 against a closed window, with more waiting behind it. */
static struct {
	uint32_t window_end;
	unsigned int unsent_bytes;
	bool fin;
} backlog;

static void close_window(struct packet *packet, void *context)
{
	if (packet->segment.from == RECEIVER && packet->segment.ack < backlog.window_end)
		packet_set_window(packet, backlog.window_end - packet->segment.ack);
}

static uint32_t scene_backlog(struct stream *stream)
{
	uint32_t size = full_segment(stream), last = 6 * size;

	backlog.window_end = last + size;
	warm_up(stream, 2);
	link_drop(&stream->lab->link, last, 1);
	send_segments(stream, 3);
	stream_send(stream, SENDER, backlog.unsent_bytes);
	if (backlog.fin)
		end_shut_down(&stream->end[SENDER]);
	stream_settle(stream);
	backlog.window_end = 0;
	return last;
}

static void unsent_data_counts_towards_rrthresh(void **state)
{
	struct trial trial = { scene_backlog, .lab = AT(80, 40) };
	const unsigned int mss = 1448;

	trial.lab.path.script = close_window;
	trial.lab.sysctl[0] = "tcp_window_scaling=0";

	backlog.unsent_bytes = 2 * mss; /* 1 + 2 is below 4 */
	expect_restart(trial);
	backlog.fin = true; /* which rides on the last of them */
	expect_restart(trial);
	backlog.fin = false;
	backlog.unsent_bytes = 2 * mss + 1; /* 1 + 3 is not */
	expect_too_many(trial);
}

/*
 * Two segments are lost, and no probe is sent. The timeout resends the first, whose ACK finds the
 * second older than the RTO. The kernel resends that at once, in vain, and its timer is the one we
 * watch.
 */
static uint32_t scene_old_head(struct stream *stream)
{
	uint32_t first, second;

	warm_up(stream, 2);
	first = stream->end[SENDER].queued;
	second = first + full_segment(stream);
	link_drop(&stream->lab->link, first, 1);
	link_drop(&stream->lab->link, second, 2);
	send_segments(stream, 2);
	stream_settle(stream);
	return second;
}

static void step_3b_leaves_the_full_rto(void **state)
{
	struct trial trial = { scene_old_head, .lab = AT(80, ACKS_PROMPT), .after = 1 };
	struct result result;

	trial.lab.sysctl[0] = "tcp_early_retrans=0";
	result = compare(&trial);
	assert_as_stock(&result, RTOR_SKIP_NOT_POSITIVE);
	assert_true(result.ours.resend >= result.ours.rto - 1);
}

int test_rfc(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(figure_1_from_10_to_90_ms),
		wire_test(figure_1_with_any_receiver),
		slow_test(figure_1_for_each_algorithm_family_and_role),
		slow_test(delayed_ack_from_10_to_90_ms),
		wire_test(the_rest_of_a_tso_skb_keeps_its_age),
		wire_test(a_tso_skb_counts_as_its_segments),
		wire_test(a_fin_is_a_segment),
		wire_test(both_sides_of_rrthresh),
		wire_test(unsent_data_counts_towards_rrthresh),
		wire_test(step_3b_leaves_the_full_rto),
	};

	return run_group("rfc", tests);
}
