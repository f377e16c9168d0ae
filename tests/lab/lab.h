/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The lab: a sender's namespace and a receiver's, joined by an emulated link.
 *
 *	sender's sockets - TUN - link - TUN - receiver's sockets
 *			       ^ the capture is taken here
 *
 * One thread runs it all, and only inside lab_step(). Any failure ends the process.
 */
#ifndef RTOR_LAB_H
#define RTOR_LAB_H

#include "link.h"

/* The default. It has no link header and no offloads, and so hides faults. */
#define WAY_TUN "tun"

/* With its offloads on, through a router. */
#define WAY_ETHERNET "ethernet"

/*
 * Straight to the receiver, as between containers. The very skb arrives that was sent, so a fault
 * in its pages shows. There is no link and no capture: netem delays the ACKs by the path's RTT, and
 * only stream_lose_all() loses packets.
 */
#define WAY_VETH "veth"

struct lab_config {
	struct path path;
	const char *hook;    /* the pin directory of the rtor that is to hook the sender's device */
	const char *way_out; /* one of those, or any that tests/lab/rewire knows */
	const char *sysctl[3];	       /* "name=value" under net.ipv4, for both sides */
	unsigned int route_rto_min_ms; /* of the sender's route */
	bool ipv6;
	bool mptcp;	     /* with one subflow */
	bool sender_accepts; /* rather than connects */
	bool fast_open;	     /* the SYN carries a first byte; the sysctls must allow that without a
				cookie */
	bool no_capture;

	/* These two need WAY_ETHERNET and IPv4. */
	bool masquerades;   /* the router does */
	unsigned int peers; /* the receiver has so many addresses, which streams take in turn */
};

/* Leads whatever else has a descriptor in the lab's epoll set. */
struct watcher {
	void (*on_ready)(struct watcher *watcher);
};

struct lab {
	struct lab_config config;
	struct netns netns[SIDES];
	struct netns router; /* if the way out has one */
	struct link link;
	int epoll, timer, listener;
	int64_t timer_due;
	int64_t woke;		 /* when the latest step began its work, or 0 */
	int64_t tick, tick_seen; /* the kernel's latest tick, and when the lab first saw it */

	uint64_t packets_from[SIDES]; /* counted also without a capture */
	struct segment *capture;
	size_t captured, capture_capacity;

	struct stream *streams;
	unsigned int opened;			  /* streams, so far */
	struct stream *stream_of[UINT16_MAX + 1]; /* by flow */
};

/* The longest that any lab was kept from running. Its reader may reset it. */
extern int64_t worst_stall;

struct lab *lab_open(const struct lab_config *config);
void lab_close(struct lab *lab);

/* Waits for something to happen, at most until @deadline, and handles it. */
void lab_step(struct lab *lab, int64_t deadline);
void lab_run_until(struct lab *lab, int64_t deadline);
void lab_run(struct lab *lab, double ms);

/* The kernel's timer wheel rounds timeouts of up to 16 s, and of up to 131 s, to these. */
#define WHEEL_SLOT (256 * MS)
#define LONG_WHEEL_SLOT (2048 * MS)

/* Runs until the next multiple of @slot, so that later timers are always rounded alike. */
void lab_align(struct lab *lab, int64_t slot);

/*
 * A command takes a varying time even on the virtual clock, as the guest waits for its host's
 * files. This makes what follows start at the same phase of the kernel's timers in every run, or
 * with RTOR_PHASES=SEED at one that the seed picks. lab_open() ends with it.
 */
void lab_set_phase(struct lab *lab);

/* The @nth transmission, counted from 0, of the sender's byte @offset; or NULL. */
const struct segment *lab_transmission(const struct lab *lab, uint32_t offset, unsigned int nth);

/* The last packet that reached the sender before @segment of the capture left it. */
const struct segment *lab_ack_before(const struct lab *lab, const struct segment *segment);

/* For stream.c: puts what @side has sent on the link; polls one of the lab's own descriptors. */
void lab_collect(struct lab *lab, enum side side);
void lab_watch(struct lab *lab, int *fd);

#endif
