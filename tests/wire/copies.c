// SPDX-License-Identifier: GPL-2.0
/* Held copies repair a loss after one round trip, on every kind of device and to every peer. */
#include <stdio.h>

#include "wire.h"

/* From the lost transmission: the learned wait's guard, and the queue's slack. */
static void assert_copied_after(double ms, double ack_latency_ms)
{
	assert_between(ms, ack_latency_ms, 1.02 * ack_latency_ms + 0.9);
}

static void assert_lone_loss_is_repaired(struct lab_config lab, const char *base)
{
	struct result result = compare(&(struct trial){
		scene_lone_message, hooked(lab), .base = base, .variant = base ? NULL : "thin" });
	double latency = lab.path.rtt_ms + (lab.path.ack_delay_ms > 0 ? lab.path.ack_delay_ms : 0);

	assert_copied_after(result.ours.resend, latency);
	assert_true(result.stock.resend > 200);
	assert_between(result.ours.rto, result.stock.rto - jiffy_ms(),
		       result.stock.rto + jiffy_ms());
	assert_int_equal(result.counter[RTOR_COPY_SENT], 1);
	assert_int_equal(result.counter[RTOR_FLOOR_LOWERED], 0);
}

static void a_lone_loss_is_repaired_after_one_round_trip(void **state)
{
	assert_lone_loss_is_repaired((struct lab_config)AT(2, ACKS_PROMPT), NULL);
}

static void so_it_is_on_any_path_and_to_any_peer(void **state)
{
	static const struct lab_config labs[] = {
		AT(0.3, ACKS_PROMPT),
		AT(250, ACKS_PROMPT),
		AT(20, 100),
		{ .path = { 20, 40 }, .sysctl = { "tcp_timestamps=0" }, .sender_accepts = true },
		{ .path = { 20, ACKS_PROMPT },
		  .sysctl = { "tcp_timestamps=0", "tcp_sack=0" },
		  .ipv6 = true },
	};

	for (size_t i = 0; i < sizeof(labs) / sizeof(*labs); i++)
		assert_lone_loss_is_repaired(labs[i], NULL);
}

static void and_with_the_other_base_algorithms(void **state)
{
	set_directly(RTOR_KEY_THIN, 1);
	assert_lone_loss_is_repaired((struct lab_config)AT(20, ACKS_PROMPT), "reno");
	assert_lone_loss_is_repaired((struct lab_config)AT(20, ACKS_PROMPT), "bbr");
}

/* Replies of @bytes, each written at once. The last loses its final @lost bytes. */
static uint32_t lose_end_of_reply(struct stream *stream, uint32_t bytes, uint32_t lost)
{
	uint32_t end = stream->end[SENDER].queued + (WARM_MESSAGES + 1) * bytes;

	for (uint32_t back = 1; back <= lost; back += full_segment(stream))
		link_drop(&stream->lab->link, end - back, 1);
	for (int i = 0; i <= WARM_MESSAGES; i++) {
		lab_run(stream->lab, 30);
		stream_send(stream, SENDER, bytes);
		stream_settle(stream);
	}
	return end - 1;
}

static const struct {
	const char *way;
	bool ipv6;
} ways[] = { { WAY_ETHERNET }, { WAY_ETHERNET, true }, { WAY_TUN }, { "vlan" }, { "nat" },
	     { "ipip" },       { "wireguard", true } };

/* The receiver checks every checksum, since a TUN device vouches for none. */
static struct lab *open_way(size_t i)
{
	struct lab_config config = hooked((struct lab_config){ .path = { 20, ACKS_PROMPT },
							       .ipv6 = ways[i].ipv6,
							       .way_out = ways[i].way,
							       .sysctl = { "tcp_ecn=1" } });

	need_tool("wg");
	need_tool("nft");
	return lab_open(&config);
}

static void it_works_on_every_kind_of_device_with_offloads(void **state)
{
	for (size_t i = 0; i < sizeof(ways) / sizeof(*ways); i++) {
		struct lab *lab = open_way(i);
		struct stream *stream = stream_open(lab, ours("thin"));
		uint32_t lone = scene_lone_message(stream),
			 last = lose_end_of_reply(stream, 3500, 1);

		printf("# %s: %.2f and %.2f\n", ways[i].way, time_to_resend(lab, lone, 1),
		       time_to_resend(lab, last, 1));
		assert_copied_after(time_to_resend(lab, lone, 1) - 0.5, 19.5);
		assert_between(time_to_resend(lab, last, 1), 20, 23);
		assert_true(lab_transmission(lab, lone, 0)->ect);
		assert_false(lab_transmission(lab, lone, 1)->ect);
		assert_false(lab_transmission(lab, last, 1)->ect);
		assert_int_equal(count_resent(lab), 2);
		lab_close(lab);
	}
}

#define CROWD 4

/*
 * Each stream sends a message of a size of its own at once, and those in the mask @lost lose it.
 * Returns how many were repaired within the guard of a round trip.
 */
static int lose_in_a_crowd(struct stream *streams[CROWD], unsigned int lost)
{
	static const uint32_t sizes[CROWD] = { 100, 1, 300, 33 };
	struct lab *lab = streams[0]->lab;
	uint32_t last[CROWD];
	int on_time = 0;

	lab->captured = 0;
	for (int i = 0; i < CROWD; i++) {
		last[i] = streams[i]->end[SENDER].queued + sizes[i] - 1;
		if (lost >> i & 1)
			link_drop(&lab->link, last[i], 1);
	}
	for (int i = 0; i < CROWD; i++)
		stream_send(streams[i], SENDER, sizes[i]);
	lab_run(lab, 100);
	for (int i = 0; i < CROWD; i++) {
		assert_true(stream_settled(streams[i]));
		if (!(lost >> i & 1))
			continue;
		assert_between(time_to_resend(lab, last[i], 1), 20, 30);
		assert_false(lab_transmission(lab, last[i], 1)->ect);
		on_time += time_to_resend(lab, last[i], 1) < 21.8;
	}
	return on_time;
}

/*
 * In so many round trips the guest's own work holds up an ACK now and then. That costs a needless
 * copy, and makes one stream's wait longer.
 */
static void assert_a_crowd_is_repaired(struct lab *lab)
{
	const int losses = (CROWD << CROWD) / 2;
	uint64_t counter[RTOR_COUNTER_COUNT];
	struct stream *streams[CROWD];
	struct stream *payer = stream_open(lab, ours("thin"));
	int on_time = 0, resent = 0;

	for (int i = 0; i < CROWD; i++)
		streams[i] = stream_open(lab, ours("thin"));

	/* Drops go by offset, so the streams' offsets have to be far apart. */
	for (int i = 0; i < CROWD; i++) {
		for (int round = 0; round < WARM_MESSAGES; round++) {
			stream_send(streams[i], SENDER, 1 + 200 * i);
			stream_settle(streams[i]);
		}
	}
	for (unsigned int lost = 0; lost < 1 << CROWD; lost++) {
		/* Half of the messages are lost, so bulk has to pay the brake. */
		send_segments(payer, 16);
		stream_settle(payer);
		take_counters(counter);
		on_time += lose_in_a_crowd(streams, lost);
		resent += (int)count_resent(lab);
		take_counters(counter);
		assert_int_equal(counter[RTOR_COPY_HELD], CROWD);
	}
	printf("# %s: %d on time\n", lab->config.way_out, on_time);
	assert_true(on_time >= losses / 2);
	assert_in_range(resent, losses, losses + CROWD);
	lab_close(lab);
}

static void segments_that_leave_together_are_each_repaired_on_time(void **state)
{
	for (size_t way = 0; way < sizeof(ways) / sizeof(*ways); way++)
		assert_a_crowd_is_repaired(open_way(way));
}

static void so_are_those_whose_checksum_is_filled_in(void **state)
{
	struct lab *lab;

	need_tool("iptables");
	lab = open_way(0);
	netns_shell(
		&lab->netns[SENDER],
		"iptables -t mangle -A OUTPUT -m length --length 300:400 -j CHECKSUM --checksum-fill");
	lab_set_phase(lab);
	assert_a_crowd_is_repaired(lab);
}

static double time_for_a_reply(struct stream *stream, int lost)
{
	uint32_t bytes = lost == 1 ? 32000 : lost, last = lose_end_of_reply(stream, bytes, lost);

	return to_ms(now_ns() - lab_transmission(stream->lab, last + 1 - bytes, 0)->time);
}

static void the_tail_of_a_reply_is_covered(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(0.2, ACKS_PROMPT));
	struct pair last = beside_cubic(time_for_a_reply, 1, &config);
	struct pair whole = beside_cubic(time_for_a_reply, 9 * 1448, &config);

	assert_true(last.stock > 200);
	assert_between(last.ours, 0, 3);

	/* The kernel resends the rest once its timer for reordering is over. */
	assert_between(whole.ours, 0, 3 + 3 * jiffy_ms());
	assert_true(whole.ours < whole.stock);
}

static void a_lost_copy_gets_more_at_one_pace_and_then_the_kernel_takes_over(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(10, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));
	uint32_t lost;

	set_directly(RTOR_KEY_COPY_TRIES, 4);
	send_messages(stream, WARM_MESSAGES);
	lost = lose_message(stream, 5);
	for (unsigned int nth = 1; nth <= 4; nth++) {
		assert_copied_after(time_to_resend(lab, lost, nth), 10);
		assert_true(lab_transmission(lab, lost, nth)->is_copy);
	}
	assert_false(lab_transmission(lab, lost, 5)->is_copy);
	assert_between(
		to_ms(lab_transmission(lab, lost, 5)->time - lab_transmission(lab, lost, 0)->time),
		200, 240);
	lab_close(lab);
}

/* All is lost for 60 ms, in which @messages are written. Returns how long they take after that. */
static double lose_a_burst(struct stream *stream, int messages)
{
	int64_t end;

	send_messages(stream, WARM_MESSAGES);
	stream->lab->link.path.loss = 1;
	send_paced(stream, messages, MESSAGE_SIZE, 60.0 / messages);
	stream->lab->link.path.loss = 0;
	end = now_ns();
	stream_settle(stream);
	return to_ms(now_ns() - end);
}

static void on_a_short_path_they_outlast_a_burst_of_loss(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(0.3, ACKS_PROMPT));
	struct pair ms = beside_cubic(lose_a_burst, 1, &config);

	assert_true(ms.stock > 140);
	assert_between(ms.ours, 0, 18);
}

static double lose_one_after_a_burst(struct stream *stream, int messages)
{
	lose_a_burst(stream, messages);
	return time_to_resend(stream->lab, lose_message(stream, 1), 1);
}

static void the_late_acks_of_a_burst_do_not_pass_for_a_peers_delay(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(20, ACKS_PROMPT));
	struct pair ms = beside_cubic(lose_one_after_a_burst, 2, &config);

	assert_true(ms.stock > 200);
	assert_copied_after(ms.ours, 20);
}

/* Fifty messages a second, and two losses close together. Returns the longest wait of a third. */
static double lose_one_after_two(struct stream *stream, int unused)
{
	double longest = 0;

	send_paced(stream, 100, MESSAGE_SIZE, 20);
	for (uint32_t apart = 2; apart <= 7; apart++) {
		const uint32_t first = stream->end[SENDER].queued;
		const uint32_t third = first + (apart + 7) * MESSAGE_SIZE;

		link_drop(&stream->lab->link, first, 1);
		link_drop(&stream->lab->link, first + apart * MESSAGE_SIZE, 1);
		link_drop(&stream->lab->link, third, 1);
		send_paced(stream, 100, MESSAGE_SIZE, 20);
		if (time_to_resend(stream->lab, third, 1) > longest)
			longest = time_to_resend(stream->lab, third, 1);
	}
	return longest;
}

static void nor_do_those_of_losses_that_a_sack_has_shown(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_PROMPT));
	struct pair ms = beside_cubic(lose_one_after_two, 0, &config);

	/* The next message's SACK is back after 120 ms. */
	assert_true(ms.stock > 119);
	assert_between(ms.ours, 100, 112);
}

/*
 * Twenty messages a second, with loss in both directions. Returns the percentage of losses that
 * were resent before the next message could have drawn a SACK.
 */
static double lose_acks_too(struct stream *stream, int unused)
{
	struct lab *lab = stream->lab;
	int losses = 0, early = 0;

	send_paced(stream, WARM_MESSAGES, MESSAGE_SIZE, 50);
	lab->link.path.loss = lab->link.path.ack_loss = 0.04;
	send_paced(stream, 1000, MESSAGE_SIZE, 50);
	stream_settle(stream);
	for (size_t i = 0; i < lab->captured; i++) {
		const struct segment *segment = &lab->capture[i];

		if (segment->from != SENDER || !segment->dropped || segment->resent)
			continue;
		losses++;
		early += time_to_resend(lab, segment->seq, 1) < 1.05 * lab->link.path.rtt_ms + 1;
	}
	return 100.0 * early / losses;
}

static void nor_do_lost_acks(void **state)
{
	for (int rtt = 20; rtt <= 60; rtt += 40) {
		struct lab_config config = hooked((struct lab_config)AT(rtt, ACKS_PROMPT));
		struct pair percent = beside_cubic(lose_acks_too, 0, &config);

		assert_true(percent.stock == 0);
		assert_true(percent.ours > 60);
	}
}

/* Both of two messages are lost. Returns the time to the resend of the second. */
static double lose_two(struct stream *stream, int gap_ms)
{
	uint32_t first;

	send_messages(stream, WARM_MESSAGES);
	first = stream->end[SENDER].queued;
	link_drop(&stream->lab->link, first, 1);
	link_drop(&stream->lab->link, first + MESSAGE_SIZE, 1);
	send_paced(stream, 2, MESSAGE_SIZE, gap_ms);
	stream_settle(stream);
	return time_to_resend(stream->lab, first + MESSAGE_SIZE, 1);
}

static void without_sack_the_second_loss_is_copied_once_the_first_is_acknowledged(void **state)
{
	struct lab_config config = hooked(
		(struct lab_config){ .path = { 40, ACKS_PROMPT }, .sysctl = { "tcp_sack=0" } });
	struct pair ms = beside_cubic(lose_two, 30, &config);

	assert_true(ms.stock > 200);
	assert_between(ms.ours + 30, 80, 84);
}

/* Fifty small messages a second, of which one is lost. Returns the time to its resend. */
static double voice(struct stream *stream, int unused)
{
	uint32_t lost = 150 * 160;

	link_drop(&stream->lab->link, lost, 1);
	send_paced(stream, 200, 160, 20);
	stream_settle(stream);
	for (size_t i = 0; i < stream->lab->captured; i++)
		if (stream->lab->capture[i].is_copy)
			assert_int_equal(stream->lab->capture[i].seq, lost);
	return time_to_resend(stream->lab, lost, 1);
}

static void voice_on_a_long_path_is_thin_and_what_is_sacked_gets_no_copy(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(160, ACKS_PROMPT));
	struct pair ms = beside_cubic(voice, 0, &config);

	assert_copied_after(ms.ours, 160);
	assert_true(ms.stock >= 180);
}

/* Two segments at once, of which the first is lost, and so is the kernel's resend of it. */
static void no_copy_follows_the_kernels_resend_within_a_wait(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(10, 40));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));
	uint32_t lost;

	send_messages(stream, WARM_MESSAGES);
	lost = stream->end[SENDER].queued;
	link_drop(&lab->link, lost, 2);
	stream_send(stream, SENDER, MESSAGE_SIZE);
	stream_send(stream, SENDER, MESSAGE_SIZE);
	stream_settle(stream);
	assert_false(lab_transmission(lab, lost, 1)->is_copy);
	assert_true(lab_transmission(lab, lost, 2)->is_copy);
	assert_copied_after(time_to_resend(lab, lost, 2), 50);
	assert_int_equal(count_resent(lab), 2);
	lab_close(lab);
}

int test_copies(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_lone_loss_is_repaired_after_one_round_trip),
		slow_test(so_it_is_on_any_path_and_to_any_peer),
		slow_test(and_with_the_other_base_algorithms),
		slow_test(it_works_on_every_kind_of_device_with_offloads),
		slow_test(segments_that_leave_together_are_each_repaired_on_time),
		slow_test(so_are_those_whose_checksum_is_filled_in),
		slow_test(the_tail_of_a_reply_is_covered),
		slow_test(a_lost_copy_gets_more_at_one_pace_and_then_the_kernel_takes_over),
		slow_test(on_a_short_path_they_outlast_a_burst_of_loss),
		slow_test(the_late_acks_of_a_burst_do_not_pass_for_a_peers_delay),
		slow_test(nor_do_those_of_losses_that_a_sack_has_shown),
		slow_test(nor_do_lost_acks),
		slow_test(without_sack_the_second_loss_is_copied_once_the_first_is_acknowledged),
		slow_test(voice_on_a_long_path_is_thin_and_what_is_sacked_gets_no_copy),
		slow_test(no_copy_follows_the_kernels_resend_within_a_wait),
	};

	return run_group("copies", tests);
}
