/* SPDX-License-Identifier: GPL-2.0 */
/* A made-up application: what both ends of one connection do, and on which lossless path. */
#ifndef RTOR_SCRIPT_H
#define RTOR_SCRIPT_H

#include "lab/lab.h"

#define MAX_STEPS 1024

enum action {
	WRITE,	    /* so many bytes */
	PAUSE,	    /* so many milliseconds */
	AWAIT,	    /* until all that was written has been read */
	READ_EVERY, /* so many milliseconds from now on; 0 is at once */
	NAGLE,	    /* on or off, as are the next two */
	CORK,
	LINEAR_TIMEOUTS,
	PACING_RATE, /* bytes a second; 0 is no limit */
	SEND_BUFFER, /* bytes */
	HALF_CLOSE,
	ACTIONS
};

struct step {
	enum action action;
	enum side side;
	uint32_t value;
};

/* What may mislead a sender, although the path loses no data. */
enum hazard {
	NO_HAZARD,
	LOST_ACKS,
	REORDERING,
	NO_DSACKS,
	NO_TIMESTAMPS, /* and the first two */
};

struct script {
	uint64_t seed;
	enum hazard hazard;
	double rtt_ms;
	int ack_delay_ms;
	size_t steps;
	struct step step[MAX_STEPS];
};

void script_generate(struct script *script, uint64_t seed);

/* Large writes among small messages, with a hazard. */
void script_generate_hazard(struct script *script, uint64_t seed);

void script_remove(struct script *script, size_t first, size_t count);

/* As TAP comments. */
void script_print(const struct script *script);

#endif
