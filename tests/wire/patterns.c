// SPDX-License-Identifier: GPL-2.0
/*
 * Whichever of three messages are lost, none arrives later than with stock TCP. That holds for
 * copies and for the kfunc engine; docs/side-effects.md says where the bpf engine falls short.
 */
#include <stdio.h>

#include "wire.h"

#define MESSAGES 3
#define RTT_MS 40

/* Enough for a new peer's ACKs to be trusted. */
#define WARMING_MESSAGES 24

struct arrivals {
	uint64_t first; /* the offset of the first message */
	int64_t sent[MESSAGES];
	double latency_ms[MESSAGES];
	uint32_t count;
};

static void note_arrivals(struct end *end)
{
	struct arrivals *seen = end->stream->context;

	for (; seen->count < (end->received - seen->first) / MESSAGE_SIZE; seen->count++)
		seen->latency_ms[seen->count] = to_ms(now_ns() - seen->sent[seen->count]);
}

/* On a new connection. @lost has a bit for each message. */
static struct arrivals play(struct lab *lab, const char *algo, int gap_ms, unsigned int lost)
{
	struct stream *stream = stream_open(lab, algo);
	struct arrivals seen = {};

	send_messages(stream, WARMING_MESSAGES);
	lab_align(lab, WHEEL_SLOT);
	seen.first = stream->end[SENDER].queued;
	stream->on_receive = note_arrivals;
	stream->context = &seen;
	for (int i = 0; i < MESSAGES; i++) {
		if (lost >> i & 1)
			link_drop(&lab->link, stream->end[SENDER].queued, 1);
		seen.sent[i] = now_ns();
		send_paced(stream, 1, MESSAGE_SIZE, gap_ms);
	}
	stream_settle(stream);
	stream_close(stream);
	lab->link.drops = lab->captured = 0;
	return seen;
}

static void assert_no_pattern_is_slower(const char *sysctl, const int *gaps_ms, size_t gaps)
{
	struct lab_config config = { .path = { RTT_MS, ACKS_PROMPT }, .sysctl = { sysctl } };
	struct lab *lab;

	if (!engine_is_kfunc())
		config = hooked(config);
	set_directly(RTOR_KEY_PEER_MEMORY_S, 0);
	lab = lab_open(&config);
	for (const int *gap_ms = gaps_ms; gap_ms < gaps_ms + gaps; gap_ms++) {
		for (unsigned int lost = 1; lost < 1 << MESSAGES; lost++) {
			const struct arrivals stock = play(lab, "cubic", *gap_ms, lost);
			const struct arrivals own = play(lab, ours("thin"), *gap_ms, lost);

			printf("# %d ms apart, mask %u\n", *gap_ms, lost);
			assert_int_equal(own.count, MESSAGES);
			for (int i = 0; i < MESSAGES; i++)
				assert_no_later(
					((struct pair){ stock.latency_ms[i], own.latency_ms[i] }));
		}
	}
	lab_close(lab);
}

static void with_sack_however_far_apart_they_are(void **state)
{
	assert_no_pattern_is_slower(NULL, (int[]){ 0, 21, 63, 130 }, 4);
}

/* A later one can meet patience for a hidden ACK delay, and then takes as long as a lone loss. */
static void without_sack_if_they_leave_within_a_round_trip(void **state)
{
	assert_no_pattern_is_slower("tcp_sack=0", (int[]){ 0, 15 }, 2);
}

int test_patterns(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(with_sack_however_far_apart_they_are),
		slow_test(without_sack_if_they_leave_within_a_round_trip),
	};

	return run_group("patterns", tests);
}
