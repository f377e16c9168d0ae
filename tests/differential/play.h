/* SPDX-License-Identifier: GPL-2.0 */
/* Playing a script over one connection of either protocol, and recording what happened. */
#ifndef RTOR_PLAY_H
#define RTOR_PLAY_H

#include "script.h"

/* Something of ours, and the stock set-up that it must be no worse than. */
struct variant {
	const char *ours, *stock;
	bool resends_early; /* by a learned wait; see excused() in main.c */
	bool copies;	    /* and by held copies, so that the engine leaves the RTO alone */
	bool redundant;	    /* it may send every segment twice */
};

/* A protocol. @connection is whatever its open() returned. */
struct player {
	const struct variant
		*variants; /* ends with an empty one; those with one stock are adjacent */

	/* Connects, as the variant with this name. */
	void *(*open)(struct lab *lab, const char *name);

	/*
	 * Any step but PAUSE and AWAIT; one that the protocol lacks does nothing. After a
	 * READ_EVERY that is not 0, that side reads only in read().
	 */
	void (*act)(void *connection, const struct step *step);
	void (*read)(void *connection, enum side side);
	uint64_t (*received)(const void *connection, enum side side);

	/* Closes it, and its lab. */
	void (*close)(void *connection);
	const char *way_out; /* as in struct lab_config */
	void (*generate)(struct script *script, uint64_t seed);
};

extern const struct player tcp_player, hazard_player, sctp_player;

struct record {
	double latency_ms[MAX_STEPS]; /* of each WRITE, until its last byte was read */
	unsigned int packets;	      /* in both directions */
	unsigned int segments;	      /* of the sender's, with data */
	unsigned int resent;	      /* of those */
	unsigned int acks;	      /* of the sender's, without data */
};

/* Runs the lab to the point in the timer wheel at which every play starts. */
void align_start(struct lab *lab);

void play(const struct player *player, const char *name, const struct script *script,
	  struct record *record);

#endif
