/* SPDX-License-Identifier: GPL-2.0 */
/* A crowd: many thin streams that share a bottleneck, and what happens to it. */
#ifndef RTOR_CROWD_H
#define RTOR_CROWD_H

#include <stdio.h>

#include "lab/scenes.h"

#define MAX_STREAMS 200
#define MAX_SECONDS 64

enum bottleneck {
	FIFO,
	FQ_CODEL,
	BYTE_POLICER,
	PACKET_POLICER,
	BOTTLENECKS
};

/* Times count from the first message, in ms. A load is what the streams need of the link. */
struct crowd {
	const char *name;
	unsigned int streams, per_second; /* messages, for each */
	unsigned int peers;		  /* that the streams are dealt out to; 0 is one */
	bool fans_out;			  /* all send at the same moments */
	bool reconnects;		  /* the streams are opened anew after the warm-up */
	bool has_greedy_flow;		  /* a cubic one, which takes what it can */
	bool behind_nat;
	double rtt_ms, loss;

	enum bottleneck bottleneck;
	unsigned int room; /* of its queue or bucket, in messages */
	double load;

	/* What is measured begins after the warm-up, with a stall of the ACKs or another load. */
	unsigned int warm_ms, measured_ms;
	unsigned int stall_ms;
	double step_load;
	unsigned int step_ms;

	unsigned int bytes; /* of a message, unless MESSAGE_SIZE */
};

static inline unsigned int message_size(const struct crowd *crowd)
{
	return crowd->bytes ?: MESSAGE_SIZE;
}

/* Those that have done harm. The last has no name. */
extern const struct crowd known_crowds[];

struct crowd crowd_from_seed(uint64_t seed);

/* As a TAP comment. */
void crowd_print(const struct crowd *crowd);

/* All are doubles, so that one loop can take their medians. */
struct figures {
	double p50_ms, p99_ms;
	double goodput_kbit, greedy_kbit;
	double broken;		     /* connections */
	double packets[MAX_SECONDS]; /* that the sender sent, in each second that was measured */
};

/*
 * @sender is "cubic", or rtor's "thin" or "dup" with "+copies" for a hook; or "sctp", with "+thin"
 * for both of its options. @seed varies when the messages leave.
 */
struct figures crowd_play(const struct crowd *crowd, const char *sender, uint64_t seed);

/* The kernel's own qdiscs and policers, at the router. */
struct choke {
	const struct crowd *crowd;
	FILE *tc;
};

struct choke choke_open(struct lab *lab, const struct crowd *crowd);

/* Starts no process, so it is safe in mid-scene. */
void choke_set_load(const struct choke *choke, double load);
void choke_close(const struct choke *choke);

#endif
