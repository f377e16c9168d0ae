/* SPDX-License-Identifier: GPL-2.0 */
/* The benchmark: cells of traffic on a path, played by each contender with the same seeds. */
#ifndef RTOR_BENCH_H
#define RTOR_BENCH_H

#include <rtor/config.h>

#include "lab/random.h"
#include "lab/stream.h"
#include "lab/trace.h"

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

struct message {
	uint32_t bytes;
	double gap_ms;	      /* until the next */
	uint32_t reply_bytes; /* if not 0, the gap counts from the reply */
};

struct traffic {
	const char *name;
	struct message (*next)(uint64_t *seed, size_t nth);
	bool new_connection; /* for each message, whose latency counts from the connect() */
	bool heavy;	     /* it sends a tenth as many messages */
};

struct cell {
	const char *traffic;
	double rtt_ms;
	int loss_percent;
	int ack_delay_ms; /* ACKS_LINUX, ACKS_PROMPT or milliseconds */
	enum {
		UNIFORM,
		BURSTY,	   /* all is lost for spells of 100 ms on average */
		LOST_ACKS, /* uniform, and ACKs are lost as often */
		SPIKES, /* uniform, with 10 ms of jitter, and a stall of 100 to 400 ms every 30 s */
		STEPS,	/* uniform, and the RTT is 70 ms longer for every other five seconds */
		BEACON, /* uniform, and one ACK in 25 waits for a Wi-Fi beacon */
	} weather;
	enum {
		LINUX,
		WINDOWS, /* no timestamps */
		MACOS,
		LWIP, /* no timestamps, no SACK, and ACKs on a tick */
	} receiver;
	bool only_the_fastest; /* of the contenders play, and cubic */
	bool two_way;	       /* the receiver sends as much, at its own pace */
	const struct trace *trace;
	size_t connection_messages; /* after which a player connects anew; 0 for never */
};

struct contender {
	const char *name;
	const char *algo; /* one of ours is an engine's name and a suffix: see tests/bench/guest */
	bool linear;
	unsigned int route_rto_min_ms;
	const char *sysctl;
	const char *hook;	  /* as in struct lab_config */
	bool is_slow;		  /* in the cells that leave such contenders out */
	const char *only_traffic; /* it plays only in the cells with this */
};

/* What the link saw of the sender's data. */
struct tally {
	uint64_t segments, bytes; /* first transmissions */
	uint64_t resent_bytes;
	uint64_t needless;	  /* repeats of what had got through, whose ACK was still to come */
	uint64_t needless_copies; /* of those, the held copies */
	uint64_t after_lost_ack;  /* repeats of what had got through, whose ACK was lost */
	uint64_t repairs;	  /* of first transmissions that were lost */
	int64_t repair_ns;	  /* from each of those until a repeat left that got through */
};

/* The path as one connection meets it. Chance depends on the seed, never on the contender. */
struct route_state {
	const struct cell *cell;
	struct tally *tally;
	uint64_t seed, schedule;
	int64_t bad_from, bad_until; /* the current or next loss burst, or stall */
	int64_t last_due[SIDES];
	struct replay replay;
	uint32_t sent;
	unsigned int syns;
	bool syn_got_through;
	uint32_t lost_seq;	  /* the oldest that awaits its repair */
	int64_t lost_at;	  /* 0 if there is none */
	uint32_t acked, ack_lost; /* the highest ACK that got through, and that did not */
	uint8_t *tries;		  /* for each byte: how often sent, and whether it got through */
	size_t capacity;
};

const struct traffic *traffic_find(const char *name);

void route_start(struct route_state *route, const struct cell *cell, struct tally *tally,
		 uint64_t seed);
void route_carry(struct route_state *route, struct packet *packet);

/* Bursts of loss and stalls keep to the clock, whoever is sending. */
bool in_bad_spell(struct route_state *route, int64_t now);

/* The same packet of the same connection always meets the same fate. */
double chance_of(const struct route_state *route, uint32_t offset, uint32_t salt);

struct waste {
	double needless_percent;
	double repair_ms; /* the mean */
};

struct waste measure_waste(const struct cell *cell, const struct contender *contender,
			   size_t messages);

/* @path is a trace's file, or the name of a made-up path. */
void run_rough(const char *path, const struct contender *contender, size_t messages);
void run_latency(const struct cell *cell, const struct contender *contender, size_t messages);
size_t rivals_cells(void);
void run_rivals(size_t cell, const char *pattern, size_t messages);

/* NULL past the last. */
const char *program_name(size_t nth);
void run_program(const char *name, const char *pattern, size_t requests);

void run_fairness(const struct contender *contender);
void run_copy_cost(const struct contender *contender);
void run_cost(const char *name, const char *algo);

void run_sctp_latency(size_t messages);
void run_sctp_lossless(size_t messages);
void run_sctp_fairness(size_t messages);
void run_sctp_window(size_t messages);
void run_sctp_share(size_t messages);
void run_sctp_share_reno(size_t messages);

/* Changes a setting of the instance that has SCTP. */
void set_for_sctp(enum rtor_key key, uint32_t value);

/* Sorts @values, and returns their mean. */
double sort_for_mean(double *values, size_t count);

/* Prints a quantile of them and its interval, each after a comma. */
void print_quantile(const double *sorted, size_t count, double q);

struct lab_config contender_config(const struct contender *contender);

/* That, with the cell's round trip and receiver. */
struct lab_config cell_config(const struct cell *cell, const struct contender *contender);
const char *weather_name(const struct cell *cell);
const char *receiver_name(const struct cell *cell);

#endif
