/* SPDX-License-Identifier: GPL-2.0 */
/* How long a chunk waits for its SACK before rtor sends a copy, as pure functions, in jiffies. */
#ifndef RTOR_SCTP_TIMEOUT_H
#define RTOR_SCTP_TIMEOUT_H

#include <internal/association.h>
#include <stdbool.h>

#define THIN_RTO_MIN_MS 200
#define LINEAR_TRIES 6

/* Longer than any RTO, and short enough to compare times by their difference. */
#define FOR_EVER (1U << 30)

/* What bears on one destination's earliest outstanding chunk. */
struct waiting {
	__u32 rto;	    /* the kernel's, with its backoff */
	__u32 estimate;	    /* SRTT + 4 * RTTVAR; 0 before the first sample */
	__u32 rto_min;	    /* the association's */
	__u32 thin_rto_min; /* ours */
	__u32 longest_sack; /* that is to be expected without loss */
	__u32 tries;	    /* the kernel's retransmissions of it, and our copies */
	bool floor, linear; /* those of the thin-stream mechanisms that apply */
	bool restarted;	    /* RTO Restart applies */
};

struct wait {
	__u32 jiffies; /* from the chunk's latest transmission; may be FOR_EVER */
	enum cause cause;
};

static inline __u32 greater(__u32 a, __u32 b)
{
	return a > b ? a : b;
}

static inline bool is_linear(const struct waiting *chunk)
{
	return chunk->linear && chunk->tries && chunk->tries <= LINEAR_TRIES;
}

/* Section 5 of Petlund et al.: the RTO with a lower minimum, and with its backoff put off. */
static inline __u32 thin_wait(const struct waiting *chunk)
{
	__u32 least = chunk->rto_min, doublings = chunk->tries;
	__u64 wait;

	if (!chunk->estimate || !(chunk->floor || (chunk->linear && chunk->tries)))
		return FOR_EVER;
	if (chunk->floor && chunk->thin_rto_min < least)
		least = chunk->thin_rto_min;
	if (chunk->linear)
		doublings -= doublings < LINEAR_TRIES ? doublings : LINEAR_TRIES;

	wait = greater(greater(chunk->estimate, least), chunk->longest_sack);
	wait <<= doublings < 30 ? doublings : 30;
	return wait < FOR_EVER ? wait : FOR_EVER;
}

static inline struct wait wait_for_sack(const struct waiting *chunk)
{
	__u32 thin = thin_wait(chunk), restart = greater(chunk->rto, chunk->longest_sack);

	if (chunk->restarted && restart < thin)
		return (struct wait){ restart, CAUSE_RESTART };
	return (struct wait){ thin, CAUSE_THIN_TIMER };
}

/*
 * The kernel's timer wheel is exact up to 63 jiffies, and up to an eighth late beyond. So the alarm
 * for a longer wait rings early, and is then set again for the rest.
 */
static inline __u32 alarm_for(__u32 left)
{
	return left < 60 ? left : left - left / 7;
}

#endif
