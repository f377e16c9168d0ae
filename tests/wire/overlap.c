// SPDX-License-Identifier: GPL-2.0
/* Thin streams that send again before the ACK is in: their window, and their probes. */
#include <stdio.h>

#include "wire.h"

#define WARM_BEATS 30

struct beat {
	double rtt_ms, gap_ms;
	int loss_every; /* messages, once the connection is warm */
	int losses;
};

struct heard {
	double longest_hold; /* from a write until it left */
	double resend;	     /* of the last message lost */
	unsigned int resent;
	uint64_t counter[RTOR_COUNTER_COUNT];
};

static struct heard play(const struct beat *beat, const char *algo)
{
	struct lab *lab = lab_open(&(struct lab_config)AT(beat->rtt_ms, ACKS_PROMPT));
	int count = WARM_BEATS + beat->losses * beat->loss_every;
	struct stream *stream = stream_open(lab, algo);
	int64_t start = now_ns(), written[count];
	struct heard heard = {};
	uint32_t lost = 0;

	take_counters(heard.counter);
	for (int i = 0; i < count; i++) {
		if (i >= WARM_BEATS && (i - WARM_BEATS) % beat->loss_every == 0)
			link_drop(&lab->link, lost = i * MESSAGE_SIZE, 1);
		written[i] = now_ns();
		stream_send(stream, SENDER, MESSAGE_SIZE);
		lab_run_until(lab, start + (int64_t)((i + 1) * beat->gap_ms * MS));
	}
	stream_settle(stream);

	for (int i = 0; i < count; i++) {
		double hold = to_ms(lab_transmission(lab, i * MESSAGE_SIZE, 0)->time - written[i]);

		heard.longest_hold = hold > heard.longest_hold ? hold : heard.longest_hold;
	}
	heard.resend =
		to_ms(lab_transmission(lab, lost, 1)->time - lab_transmission(lab, lost, 0)->time);
	heard.resent = count_resent(lab);
	lab_close(lab);
	take_counters(heard.counter);
	printf("# %s held a message for %.1f ms, and resent %u, the last after %.1f\n", algo,
	       heard.longest_hold, heard.resent, heard.resend);
	return heard;
}

static void small_messages_do_not_queue_for_the_window_after_losses(void **state)
{
	const struct beat voice = { 100, 40, .loss_every = 8, .losses = 6 };
	struct heard heard = play(&voice, "cubic");

	assert_true(heard.longest_hold > 10);
	heard = play(&voice, ours("thin"));
	assert_between(heard.longest_hold, 0, 1);
	assert_true(heard.counter[RTOR_THIN_WINDOW_KEPT] > 0);

	rtor("set thin_window off");
	heard = play(&voice, ours("thin"));
	assert_true(heard.longest_hold > (engine_is_kfunc() ? jiffy_ms() : 10));
	assert_int_equal(heard.counter[RTOR_THIN_WINDOW_KEPT], 0);
}

static void full_segments_lose_their_window_as_ever(void **state)
{
	uint32_t threshold[2];

	for (int thin = 0; thin <= 1; thin++) {
		struct lab *lab = lab_open(&(struct lab_config)AT(10, ACKS_PROMPT));
		struct stream *stream = stream_open(lab, thin ? ours("thin") : "cubic");

		for (int i = 0; i < 8; i++) {
			link_drop(&lab->link, stream->end[SENDER].queued, 1);
			send_segments(stream, 2);
			stream_settle(stream);
		}
		threshold[thin] = stream_info(stream).tcpi_snd_ssthresh;
		lab_close(lab);
	}
	assert_int_equal(threshold[0], 2);
	assert_int_equal(threshold[1], 2);
}

static double threshold_after_ecn_marks(struct stream *stream, int marks)
{
	send_messages(stream, WARM_MESSAGES);
	stream->lab->link.path.ce_mark = 1;
	send_messages(stream, marks);
	return stream_info(stream).tcpi_snd_ssthresh;
}

static void so_do_small_ones_after_ecn_marks(void **state)
{
	struct pair threshold = beside_cubic(
		threshold_after_ecn_marks, 20,
		&(struct lab_config){ .path = { 4, ACKS_PROMPT }, .sysctl = { "tcp_ecn=1" } });

	assert_between(threshold.stock, 2, 2);
	assert_between(threshold.ours, 2, 2);
}

static void lose_the_first_packet(struct packet *packet, void *seen)
{
	packet->segment.dropped |= !(*(int *)seen)++;
}

/* Only with Fast Open does a SYN tell how large the stream's segments are. */
static void and_after_a_lost_syn(void **state)
{
	struct tcp_info info[2];

	for (int thin = 0; thin <= 1; thin++) {
		int seen = 0;
		struct lab *lab = lab_open(&(struct lab_config){
			.path = { 1000, ACKS_PROMPT, .script = lose_the_first_packet,
				  .context = &seen },
			.fast_open = true,
			.sysctl = { "tcp_fastopen=1543" },
		});
		struct stream *stream = stream_start(lab, thin ? ours("thin") : "cubic");

		lab_run(lab, 1300);
		info[thin] = stream_info(stream);
		lab_close(lab);
	}
	assert_int_equal(info[0].tcpi_retransmits, 1);
	assert_int_equal(info[1].tcpi_snd_cwnd, info[0].tcpi_snd_cwnd);
	assert_int_equal(info[1].tcpi_snd_ssthresh, info[0].tcpi_snd_ssthresh);
}

/* The SACK comes after 500 ms, and even the stock probe before it. */
static void the_kfunc_engine_resends_the_older_segment(void **state)
{
	const struct beat slow = { 260, 240, .loss_every = 4, .losses = 1 };
	struct heard stock, heard;

	stock = play(&slow, "cubic");
	assert_int_equal(stock.resent, 2);
	heard = play(&slow, ours("thin"));
	assert_between(heard.longest_hold, 0, 1);
	assert_int_equal(heard.counter[RTOR_THIN_OVERLAP] > 0, engine_is_kfunc());
	assert_int_equal(heard.resent, engine_is_kfunc() ? 1 : 2);
	if (engine_is_kfunc())
		assert_between(heard.resend, 260, 260 + wheel_rounding(260) + 4 * jiffy_ms());
	else
		assert_between(heard.resend, 260, stock.resend + jiffy_ms());

	rtor("set thin_overlap off");
	assert_int_equal(play(&slow, ours("thin")).resent, 2);
}

static double resent_for_lost_acks(struct stream *stream, int unused)
{
	send_paced(stream, 2 * WARM_MESSAGES, MESSAGE_SIZE, 20);
	stream->lab->link.path.ack_loss = 0.04;
	send_paced(stream, 500, MESSAGE_SIZE, 20);
	stream->lab->link.path.ack_loss = 0;
	send_paced(stream, 10, MESSAGE_SIZE, 20);
	stream_settle(stream);
	return count_resent(stream->lab);
}

/* The kernel would take a needless resend for reordering, and repair later losses more slowly. */
static void a_lost_ack_among_many_draws_no_resend(void **state)
{
	const struct pair resent =
		beside_cubic(resent_for_lost_acks, 0, &(struct lab_config)AT(100, ACKS_PROMPT));

	assert_between(resent.ours, 0, resent.stock);
}

int test_overlap(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(a_lost_ack_among_many_draws_no_resend),
		wire_test(small_messages_do_not_queue_for_the_window_after_losses),
		wire_test(full_segments_lose_their_window_as_ever),
		wire_test(so_do_small_ones_after_ecn_marks),
		wire_test(and_after_a_lost_syn),
		wire_test(the_kfunc_engine_resends_the_older_segment),
	};

	return run_group("overlap", tests);
}
