/* SPDX-License-Identifier: GPL-2.0 */
/* A recorded path: a text file with one number on each line. It is replayed round and round. */
#ifndef RTOR_LAB_TRACE_H
#define RTOR_LAB_TRACE_H

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

struct trace {
	/*
	 * In a file named *.up or *.down, as in Mahimahi, each number is a millisecond at which a
	 * packet can be delivered. In any other it is one request's round trip, in milliseconds.
	 */
	bool is_schedule;
	double *ms;
	size_t count;
	double least_ms;
};

/* One connection's way through a trace. */
struct replay {
	const struct trace *trace;
	size_t next;
	int64_t start; /* of the schedule's current round */
};

/* Ends the process if the file is not a trace. */
struct trace trace_read(const char *path);

/* Starts at this share of the way through. */
struct replay replay_start(const struct trace *trace, double share, int64_t now);

/* Of round trips: how much longer than the least the next request takes. */
int64_t replay_delay(struct replay *replay);

/* Of a schedule: when a packet that is ready at @time gets its turn. */
int64_t replay_turn(struct replay *replay, int64_t time);

#endif
