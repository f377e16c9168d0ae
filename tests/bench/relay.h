/* SPDX-License-Identifier: GPL-2.0 */
/* A program from tests/relays, which carries messages across the lab with a protocol over UDP. */
#ifndef RTOR_BENCH_RELAY_H
#define RTOR_BENCH_RELAY_H

#include <sys/types.h>

#include "lab/lab.h"

/*
 * The program inherits these descriptors, each for the sender's end and the next for the
 * receiver's: a socket on which messages come and go, and a bound UDP socket. It ends when the
 * first is closed.
 */
#define RELAY_APPLICATION 3
#define RELAY_NETWORK 5
#define RELAY_FDS 4

#define LARGEST_MESSAGE 1500

struct relay {
	struct watcher watcher;
	int application[SIDES];
	pid_t pid;
	uint16_t flow;
	uint64_t received[SIDES];
};

/* @number tells the relays of one lab apart. */
void relay_start(struct relay *relay, struct lab *lab, const char *program, uint16_t number);
void relay_send(struct relay *relay, enum side from, uint32_t bytes);
void relay_stop(struct relay *relay);

#endif
