// SPDX-License-Identifier: GPL-2.0
/* What a greedy cubic flow gets at a bottleneck beside a contender: section 6.3 of the paper. */
#include <stdio.h>

#include "bench.h"

#define SECONDS 300
#define MAX_THIN 100
#define THIN_GAP (250 * MS)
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
static double greedy_rate(const struct contender *contender, int thin_flows)
{
	struct lab_config config = contender_config(contender);
	struct stream *thin[MAX_THIN], *greedy, *rival = NULL;
	int64_t start, due;
	uint64_t seed = 1;
	struct lab *lab;
	double rate;

	config.path = (struct path){ 100, .rate_mbit = 1, .queue_ms = 200 };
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
		int64_t gap = THIN_GAP / (thin_flows ?: 1);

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

void run_fairness(const struct contender *contender)
{
	double one = greedy_rate(contender, 1);
	double rival = greedy_rate(contender, 0);
	double many = greedy_rate(contender, MAX_THIN);

	printf("fairness,%s,%.1f,%.1f,%.1f,%.1f\n", contender->name, one, many, rival,
	       p99_of_thin_flows());
}
