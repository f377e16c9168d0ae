/* SPDX-License-Identifier: GPL-2.0 */
/* The path between the two namespaces: what it delays, drops, reorders and repeats. */
#ifndef RTOR_LINK_H
#define RTOR_LINK_H

#include "clock.h"
#include "packet.h"

/* A receiver's ACK delay is one of these, or a number of milliseconds. */
#define ACKS_LINUX 0	 /* whatever the kernel does */
#define ACKS_PROMPT (-1) /* every segment, at once */

#define MAX_SCRIPTED_DROPS 16

struct path {
	double rtt_ms;
	int ack_delay_ms;  /* every second segment is ACKed at once, a lone one after this */
	bool acks_on_tick; /* or rather at the next multiple of it */

	/* Chances per packet. Loss and marks are the sender's packets', ack_loss the receiver's. */
	double loss, ack_loss, reorder, duplicate, ce_mark;
	uint64_t seed;

	/* A drop-tail bottleneck for the sender's packets, unless the rate is 0. */
	double rate_mbit;
	double queue_ms;

	/* Sees each packet last, and may drop it, change it or add to its due time. */
	void (*script)(struct packet *packet, void *context);
	void *context;
};

struct link_flow {
	uint32_t first_seq[SIDES];
	uint32_t sent;	     /* the end of what the sender has sent */
	uint16_t id;	     /* of the last of that, or of the kernel's last retransmission */
	uint32_t acked;	     /* by the receiver's latest ACK */
	bool out_of_order;   /* which reported a gap */
	int64_t held_until;  /* an ACK is being delayed until then */
	struct packet *held; /* that ACK, unless it is lost */
};

struct link {
	struct path path;
	uint64_t random;
	int64_t busy_until;
	struct {
		uint32_t offset;
		unsigned int times;
	} drop[MAX_SCRIPTED_DROPS];
	size_t drops;

	struct packet **heap; /* in flight, by due time */
	size_t count, capacity;
	uint64_t order;

	struct link_flow flow[UINT16_MAX + 1];
};

/* Drops the next @times packets that carry the sender's byte @offset. */
void link_drop(struct link *link, uint32_t offset, unsigned int times);

/* Takes over a parsed packet from malloc(). Returns what became of it. */
struct segment link_accept(struct link *link, struct packet *packet);

int64_t link_next_due(const struct link *link);

/*
 * Hands over a packet that is due by @now, or NULL. One marked as dropped is not to be delivered.
 */
struct packet *link_take(struct link *link, int64_t now);

#endif
