// SPDX-License-Identifier: GPL-2.0
/* Where no copy comes in time, the kernel's fast retransmit is as soon as with stock TCP. */
#include "wire.h"

#define RTT_MS 100
#define GAP_MS 20

struct weather {
	int64_t stall_until;
	unsigned int reorder_every; /* messages */
};

static struct weather weather;

/* A stall holds ACKs up, and reordering the first transmission of some messages. */
static void play_weather(struct packet *packet, void *unused)
{
	const struct segment *segment = &packet->segment;

	if (segment->from == RECEIVER && packet->due < weather.stall_until)
		packet->due = weather.stall_until;
	if (segment->from == SENDER && !segment->resent && weather.reorder_every &&
	    segment->seq % (weather.reorder_every * MESSAGE_SIZE) == 0)
		packet->due += 45 * MS;
}

/* The kernel takes a repair by copy for reordering, and from then on it heeds DSACKs. */
static void warm_up_with_a_loss(struct stream *stream)
{
	weather = (struct weather){};
	stream->lab->link.path.script = play_weather;
	link_drop(&stream->lab->link, 60 * MESSAGE_SIZE, 1);
	send_paced(stream, 400, MESSAGE_SIZE, GAP_MS);
}

static void stall(struct stream *stream, int stall_ms)
{
	weather.stall_until = now_ns() + stall_ms * MS;
	send_paced(stream, 40, MESSAGE_SIZE, GAP_MS);
}

static double time_a_repair(struct stream *stream, int gap_ms)
{
	const uint32_t lost = stream->end[SENDER].queued;

	link_drop(&stream->lab->link, lost, 1);
	send_paced(stream, 20, MESSAGE_SIZE, gap_ms);
	stream_settle(stream);
	return time_to_resend(stream->lab, lost, 1);
}

static double lose_after_a_stall(struct stream *stream, int stall_ms)
{
	warm_up_with_a_loss(stream);
	stall(stream, stall_ms);
	return time_a_repair(stream, GAP_MS);
}

/* The shortest becomes part of the wait, the next leaves a debt, and the longest an overdraft. */
static void a_stall_delays_no_later_repair(void **state)
{
	static const int stalls_ms[] = { 110, 130, 230 };
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));

	for (size_t i = 0; i < sizeof(stalls_ms) / sizeof(*stalls_ms); i++)
		assert_no_later(beside_cubic(lose_after_a_stall, stalls_ms[i], &config));
}

/* The kernel resends each loss too. If it saw the DSACK of that, it would hesitate for longer. */
static double lose_after_more_losses(struct stream *stream, int gap_ms)
{
	warm_up_with_a_loss(stream);
	for (int i = 0; i < 3; i++)
		time_a_repair(stream, GAP_MS);
	stall(stream, 230);
	return time_a_repair(stream, gap_ms);
}

static void nor_one_after_several_losses(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));

	assert_no_later(beside_cubic(lose_after_more_losses, 45, &config));
}

/* Returns the resends in 1,000 messages, none of which is lost. */
static double reorder_after_a_stall(struct stream *stream, int every)
{
	unsigned int before;

	warm_up_with_a_loss(stream);
	stall(stream, 230);
	before = count_resent(stream->lab);
	weather.reorder_every = every;
	send_paced(stream, 1000, MESSAGE_SIZE, GAP_MS);
	stream_settle(stream);
	return count_resent(stream->lab) - before;
}

static void reordering_draws_no_more_resends(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));

	for (int every = 4; every <= 20; every += 16) {
		struct pair resends = beside_cubic(reorder_after_a_stall, every, &config);

		assert_between(resends.ours, 1, resends.stock + 10);
	}
}

/* Returns the resends of a FIN whose ACK is delayed as Linux does it. */
static double close_after_a_stall(struct stream *stream, int stall_ms)
{
	unsigned int before;

	warm_up_with_a_loss(stream);
	stall(stream, stall_ms);
	stream_settle(stream);
	before = count_resent(stream->lab);
	weather.stall_until = now_ns() + (RTT_MS + 40) * MS;
	end_shut_down(&stream->end[SENDER]);
	lab_run(stream->lab, 1000);
	assert_true(stream->end[RECEIVER].closed);
	return count_resent(stream->lab) - before;
}

static void a_fin_keeps_the_time_for_its_delayed_ack(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));

	assert_int_equal(beside_cubic(close_after_a_stall, 130, &config).ours, 0);
}

int test_fast_retransmit(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(a_stall_delays_no_later_repair),
		slow_test(nor_one_after_several_losses),
		slow_test(reordering_draws_no_more_resends),
		slow_test(a_fin_keeps_the_time_for_its_delayed_ack),
	};

	return run_group("fast_retransmit", tests);
}
