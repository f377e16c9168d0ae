/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Thin-stream detection, as pure functions: section 5.1 of Petlund et al., "Improving SCTP
 * retransmission delays for time-dependent thin streams".
 */
#ifndef RTOR_POLICY_THIN_DETECTION_H
#define RTOR_POLICY_THIN_DETECTION_H

#include <linux/types.h>
#include <stdbool.h>

#include "bounded.h"

#define PACKETS_TO_TRIGGER_FAST_RETRANSMIT 3
#define THIN_SEGMENTS (PACKETS_TO_TRIGGER_FAST_RETRANSMIT + 1)

#define INITIAL_WINDOW 10

/* A loss rate is a fraction of this, averaged over about LOSS_WINDOW segments. */
#define LOSS_ONE 65536
#define LOSS_WINDOW 64
#define LOSS_MAX (LOSS_ONE * 3 / 4)

/* in_flight <= (pttfr + 1) / (1 - lossrate) */
static inline bool is_thin(__u32 in_flight, __u32 loss_rate)
{
	return (__u64)in_flight * (LOSS_ONE - loss_rate) <= (__u64)THIN_SEGMENTS * LOSS_ONE;
}

static inline __u32 next_loss_rate(__u32 rate, __u32 delivered, __u32 lost)
{
	__u64 sent = (__u64)delivered + lost;
	__u64 kept = sent < LOSS_WINDOW ? LOSS_WINDOW - sent : 0;
	__u64 next = (rate * kept + (__u64)lost * LOSS_ONE) / (kept + sent);

	return next < LOSS_MAX ? next : LOSS_MAX;
}

/* The kernel's own linear timeouts make so many tries. */
#define LINEAR_TRIES 6
#define LINEAR_TRIES_MAX 12

/*
 * Six tries at a short wait are over before a brief outage is. So they go on for as long as stock
 * TCP would wait for its first.
 */
static inline __u32 linear_tries(__u32 wait_us, __u32 rto_us)
{
	__u32 tries = wait_us ? rto_us / wait_us : 0;

	tries = tries > LINEAR_TRIES ? tries : LINEAR_TRIES;
	return tries < LINEAR_TRIES_MAX ? tries : LINEAR_TRIES_MAX;
}

/*
 * The wait after @tries early resends, of which @linear do not back off; or 0 once it has reached
 * the RTO, and the kernel's timer is to take over.
 */
static inline __u32 next_wait_us(__u32 wait_us, __u32 tries, __u32 linear, __u32 rto_us)
{
	__u32 doublings = tries > linear ? tries - linear : 0;

	return doublings < 32 && (__u64)wait_us << doublings < rto_us ? wait_us << doublings : 0;
}

/*
 * RFC 5681 leaves a sender two full segments' worth of bytes after a loss, and one after a timeout.
 * Linux counts segments of any size. This is how many of @size fit into @bytes, within the window
 * that the loss @found. It exceeds a new connection's window only as far as the stream @needs.
 */
static inline __u32 least_window(__u32 bytes, __u32 size, __u32 found, __u32 needs)
{
	return at_most(at_most(size ? bytes / size : 0, found),
		       needs > INITIAL_WINDOW ? needs : INITIAL_WINDOW);
}

#endif
