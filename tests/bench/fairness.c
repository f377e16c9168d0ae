// SPDX-License-Identifier: GPL-2.0
/* What a greedy cubic flow gets at a bottleneck beside a contender: section 6.3 of the paper. */
#include <stdio.h>

#include "bench.h"

#define SECONDS 300
#define MAX_THIN 100
#define THIN_GAP (250 * MS)
#define FAST_FLOWS 8
#define FAST_GAP (20 * MS)
#define THIN_BYTES 100
#define BACKLOG 200000

static void keep_full(struct stream *stream)
{
	if (stream && stream->end[SENDER].queued - stream->end[RECEIVER].received < BACKLOG)
		stream_send(stream, SENDER, BACKLOG / 10);
}

/* Message k is sent by flow k % flows. Each entry is its time of sending, and then its latency. */
static struct {
	double ms[2 * MAX_THIN * SECONDS * SECOND / THIN_GAP];
	size_t next[MAX_THIN]; /* to be delivered */
	size_t sent, flows;
} messages;

static void on_receive(struct end *end)
{
	size_t *next = end->stream->context;

	for (; *next / messages.flows < end->received / THIN_BYTES; *next += messages.flows)
		messages.ms[*next] = to_ms(now_ns()) - messages.ms[*next];
}

/* With no thin flows, the contender's one flow is greedy. Returns kbit/s. */
static double greedy_rate(const struct contender *contender, struct path path, int thin_flows,
			  int64_t thin_gap)
{
	struct lab_config config = contender_config(contender);
	struct stream *thin[MAX_THIN], *greedy, *rival = NULL;
	int64_t start, due;
	uint64_t seed = 1;
	struct lab *lab;
	double rate;

	config.path = path;
	lab = lab_open(&config);
	greedy = stream_open(lab, "cubic");
	messages.sent = 0;
	messages.flows = thin_flows;
	for (int i = 0; i < thin_flows; i++) {
		thin[i] = stream_open(lab, contender->algo);
		thin[i]->on_receive = on_receive;
		thin[i]->context = &messages.next[i];
		messages.next[i] = i;
	}
	if (!thin_flows)
		rival = stream_open(lab, contender->algo);

	start = due = now_ns();
	for (int turn = 0; due < start + SECONDS * SECOND; turn++) {
		int64_t gap = thin_gap / (thin_flows ?: 1);

		keep_full(greedy);
		keep_full(rival);
		if (thin_flows) {
			messages.ms[messages.sent++] = to_ms(now_ns());
			stream_send(thin[turn % thin_flows], SENDER, THIN_BYTES);
		}

		/* Exact periods would lock the flows in phase with the queue. */
		due += (int64_t)random_between(&seed, gap / 2, 3 * gap / 2);
		lab_run_until(lab, due);
	}
	rate = 8 * (double)greedy->end[RECEIVER].received / to_ms(now_ns() - start);
	for (int i = 0; i < thin_flows; i++)
		stream_settle(thin[i]);
	lab_close(lab);
	return rate;
}

static double p99_of_thin_flows(void)
{
	sort_for_mean(messages.ms, messages.sent);
	return messages.ms[messages.sent * 99 / 100];
}

static const struct path deep_queue = { 100, .rate_mbit = 1, .queue_ms = 200 };

/* A full buffer adds only a fifth to this round trip, so congestion is hard to notice. */
static const struct path shallow_queue = { 250, .rate_mbit = 1, .queue_ms = 50 };

void run_fairness(const struct contender *contender)
{
	double one = greedy_rate(contender, deep_queue, 1, THIN_GAP);
	double rival = greedy_rate(contender, deep_queue, 0, THIN_GAP);
	double many = greedy_rate(contender, deep_queue, MAX_THIN, THIN_GAP);

	printf("fairness,%s,%.1f,%.1f,%.1f,%.1f\n", contender->name, one, many, rival,
	       p99_of_thin_flows());
}

void run_fast_fairness(const struct contender *contender)
{
	double deep = greedy_rate(contender, deep_queue, FAST_FLOWS, FAST_GAP);
	double deep_p99 = p99_of_thin_flows();
	double shallow = greedy_rate(contender, shallow_queue, FAST_FLOWS, FAST_GAP);

	printf("fast_fairness,%s,%.1f,%.1f,%.1f,%.1f\n", contender->name, deep, deep_p99, shallow,
	       p99_of_thin_flows());
}
