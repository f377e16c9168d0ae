// SPDX-License-Identifier: GPL-2.0
/* The time that the counters say was saved, held against the wire beside cubic. */
#include <stdio.h>

#include "wire.h"

#define LOSSES 48
#define MESSAGES_APART 7

struct workload {
	const char *name;
	struct lab_config lab;
	double interval_ms;  /* 0 to send each once the last has been acknowledged */
	unsigned int times;  /* that a message is lost, if more than once */
	bool two_way;	     /* the peer sends as often, half an interval later */
	unsigned int before; /* full segments that go ahead of each */
};

static uint32_t send_next(struct stream *stream, const struct workload *load, int64_t *due,
			  bool lost)
{
	uint32_t offset = stream->end[SENDER].queued + load->before * full_segment(stream);

	if (lost)
		link_drop(&stream->lab->link, offset, load->times ?: 1);
	send_segments(stream, load->before);
	stream_send(stream, SENDER, MESSAGE_SIZE);
	if (load->two_way) {
		lab_run_until(stream->lab, *due + (int64_t)(load->interval_ms * MS / 2));
		stream_send(stream, RECEIVER, MESSAGE_SIZE);
	}
	*due += (int64_t)(load->interval_ms * MS);
	if (load->interval_ms)
		lab_run_until(stream->lab, *due);
	else
		stream_settle(stream);
	return offset;
}

/* From each lost message's first transmission to the one that arrived, in all. */
static double time_to_repair(const struct workload *load, const char *algo)
{
	struct lab *lab = lab_open(&load->lab);
	struct stream *stream = stream_open(lab, algo);
	int64_t due = now_ns();
	uint32_t lost[LOSSES];
	double total = 0;

	for (int i = 0; i < WARM_MESSAGES; i++)
		send_next(stream, load, &due, false);
	for (int i = 0; i < LOSSES; i++) {
		lost[i] = send_next(stream, load, &due, true);
		for (int j = 1; j < MESSAGES_APART; j++)
			send_next(stream, load, &due, false);
	}
	stream_settle(stream);
	for (int i = 0; i < LOSSES; i++)
		total += to_ms(lab_transmission(lab, lost[i], load->times ?: 1)->time -
			       lab_transmission(lab, lost[i], 0)->time);
	lab_close(lab);
	return total;
}

/* Within a tenth, or a jiffy for each loss where there is next to nothing to save. */
static bool agrees(const struct workload *load)
{
	double wire = time_to_repair(load, "cubic"), counted, allowed;
	uint64_t counter[RTOR_COUNTER_COUNT], in_buckets = 0;

	take_counters(counter);
	wire -= time_to_repair(load, ours("thin"));
	take_counters(counter);
	counted = (double)(counter[RTOR_SAVED_US] + counter[RTOR_THIN_SAVED_US]) / 1e3;
	printf("# %s: the wire shows %.0f ms, the counters %.0f in %lu and %lu retransmissions\n",
	       load->name, wire, counted, counter[RTOR_THIN_FIRED], counter[RTOR_FIRED]);

	for (int id = RTOR_THIN_SAVED_UPTO_4MS; id <= RTOR_THIN_SAVED_MORE; id++)
		in_buckets += counter[id];
	assert_int_equal(in_buckets, counter[RTOR_THIN_FIRED]);
	allowed = wire / 10 > LOSSES * jiffy_ms() ? wire / 10 : LOSSES * jiffy_ms();
	return counted >= wire - allowed && counted <= wire + allowed;
}

static void assert_all_agree(const struct workload *load)
{
	bool all = true;

	for (; load->name; load++)
		all &= agrees(load);
	assert_true(all);
}

static void the_saving_on_lone_losses_is_the_wires(void **state)
{
	assert_all_agree((struct workload[]){ { "RTT 2", AT(2, ACKS_PROMPT) }, {} });
}

static void so_it_is_on_other_paths_and_losses(void **state)
{
	assert_all_agree(
		(struct workload[]){ { "RTT 100", AT(100, ACKS_PROMPT) },
				     { "a delayed ACK", AT(20, 40) },
				     { "lost twice", AT(10, ACKS_PROMPT), .times = 2 },
				     { "lost four times", AT(10, ACKS_PROMPT), .times = 4 },
				     { "a tail", AT(40, ACKS_PROMPT), .before = 2 },
				     {} });
}

/* A lost ACK would look just the same. */
static void without_sack_no_lone_resend_is_known_to_have_been_needed(void **state)
{
	const struct workload load = {
		"", { .path = { 10, ACKS_PROMPT }, .sysctl = { "tcp_sack=0" } }
	};
	uint64_t counter[RTOR_COUNTER_COUNT];

	take_counters(counter);
	time_to_repair(&load, ours("thin"));
	take_counters(counter);
	assert_true(counter[RTOR_THIN_FIRED] > 0);
	assert_int_equal(counter[RTOR_THIN_SAVED_US], 0);
}

static void and_where_stock_tcp_would_not_wait_for_its_timer(void **state)
{
	assert_all_agree((struct workload[]){ { "the paper's", AT(100, ACKS_PROMPT), 250 },
					      { "20 a second at RTT 10", AT(10, ACKS_PROMPT), 50 },
					      { "10 a second at RTT 2", AT(2, ACKS_LINUX), 100 },
					      { "20 a second at RTT 60", AT(60, ACKS_PROMPT), 50 },
					      { "one a second", AT(30, ACKS_LINUX), 1000 },
					      {} });
}

/*
 * A probe resends the newest segment. If the next message has left but its SACK has yet to come,
 * that is the wrong one, and spoils the SACK for RACK too.
 */
static void a_steady_stream_is_repaired_no_later_than_with_cubic(void **state)
{
	static const int rtts[] = { 10, 25, 35, 45, 60, 90 };
	bool all = true;

	for (size_t i = 0; i < 2 * sizeof(rtts) / sizeof(*rtts); i++) {
		int rtt = rtts[i / 2];
		struct workload load = { "", AT(rtt, i % 2 ? ACKS_LINUX : ACKS_PROMPT), 50,
					 .two_way = i % 2 };
		double stock = time_to_repair(&load, "cubic") / LOSSES;
		double thin = time_to_repair(&load, ours("thin")) / LOSSES;

		printf("# RTT %d, %s: cubic %.1f, ours %.1f\n", rtt,
		       i % 2 ? "both ways" : "one way", stock, thin);
		all &= thin <= 1.05 * stock + jiffy_ms();
	}
	assert_true(all);
}

int test_gain(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(the_saving_on_lone_losses_is_the_wires),
		slow_test(so_it_is_on_other_paths_and_losses),
		slow_test(without_sack_no_lone_resend_is_known_to_have_been_needed),
		slow_test(a_steady_stream_is_repaired_no_later_than_with_cubic),
		slow_test(and_where_stock_tcp_would_not_wait_for_its_timer),
	};

	return run_group("gain", tests);
}
