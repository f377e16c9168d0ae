/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What an ACK teaches the estimator, as pure functions. An ACK that follows no resend is simply
 * timed. After a resend, it depends on which transmission drew the ACK.
 */
#ifndef RTOR_THIN_LESSON_H
#define RTOR_THIN_LESSON_H

#include "estimator.h"

#define TIMESTAMP_US 1000 /* what timing an ACK by its timestamp may add */

/*
 * An ACK, and the socket as it leaves it, in plain numbers. What follows from it can then be worked
 * out by global functions, which may not be handed a socket but are verified only once. The flags
 * are not bool: making one 0 or 1 takes a branch, and each doubles the verifier's work.
 */
struct ack {
	__u32 segments;	  /* that it covers; 0 for a duplicate ACK */
	__u32 latency_us; /* since the first of them was sent; 0 if unknown */
	__u32 gap_us;	  /* from that one to the last, or else to the next; 0 within a burst */
	__u32 resent;	  /* by the kernel, since the last ACK that covered any */
	__u32 duplicates; /* that the peer has reported to the kernel since then */
	__u32 saw_hole;	  /* duplicate ACKs have shown a segment to be missing */
	__u32 sacked;	  /* later segments, which have arrived */
	__u32 covers_fin;

	__u32 at_us, snd_una, snd_nxt, packets_out, least_rtt_us;
	__u32 in_recovery; /* or after a timeout */
	__u32 has_sack;
};

enum verdict {
	NOT_JUDGED,
	UNDECIDED,
	ORIGINAL_ARRIVED,
	ARRIVED_TWICE,
	ORIGINAL_LOST,
};

/* What the means of repair knows of its resends. */
struct resends {
	__u32 count;   /* of the segments that this ACK covers */
	__u32 verdict; /* NOT_JUDGED leaves it to the kernel's evidence */

	/* With a verdict: the time since the original, and since the last resend. */
	__u32 latency_us, last_age_us;

	/* An earlier ACK has turned out to be only late. */
	__u32 cleared_count, cleared_us;

	/* That may yet happen: to this ACK, or if it follows no resend, to an earlier one. */
	__u32 is_unsure;
};

/* After a resend, the kernel times an ACK by the timestamp that it echoes. */
static inline enum verdict kernels_verdict(const struct ack *ack, __u32 covered_us)
{
	if (!ack->resent || ack->latency_us > with_guard(covered_us) + TIMESTAMP_US)
		return ORIGINAL_ARRIVED;
	return ack->duplicates >= ack->resent && !ack->saw_hole ? ARRIVED_TWICE : ORIGINAL_LOST;
}

/*
 * Without SACK no duplicate is reported, so a loss needs other evidence. If the next segment left
 * before the resend, the answer to a duplicate would have covered it too.
 */
static inline bool may_have_arrived(const struct ack *ack, __u32 covered_us)
{
	return !ack->has_sack && !ack->saw_hole &&
	       !(ack->segments == 1 && ack->packets_out && ack->gap_us < covered_us);
}

/*
 * An ACK that a later message has drawn is slow for the first alone. Either that one's ACK was
 * lost, or the peer was delaying it, and then its last two ACKs were slow too.
 */
static inline bool may_follow_lost_ack(const struct estimator *known, const struct ack *ack,
				       __u32 latency_us)
{
	if (ack->sacked)
		return true;
	return ack->segments > 1 && ack->gap_us && latency_us > usual_us(known) + ack->gap_us / 2 &&
	       latency_us <= with_guard(covered_us(known)) + ack->gap_us;
}

/* The means of repair's, if it has one. */
static inline enum verdict verdict_of(const struct estimator *known, const struct ack *ack,
				      const struct resends *ours)
{
	return ours->verdict ?: kernels_verdict(ack, covered_us(known));
}

static inline __u32 latency_of(const struct ack *ack, const struct resends *ours)
{
	return ours->verdict ? ours->latency_us : ack->latency_us;
}

/* If the answer to the resend is slow too, the path had stalled, and no ACK was lost or hidden. */
static inline bool had_stalled(const struct estimator *known, const struct resends *ours)
{
	return ours->last_age_us > 2 * usual_us(known);
}

static inline struct lesson classify(const struct estimator *known, const struct ack *ack,
				     const struct resends *ours)
{
	const enum verdict verdict = verdict_of(known, ack, ours);
	const __u32 latency_us = latency_of(ack, ours);

	/* Linux delays the ACK of a FIN whatever it does with data. */
	if (ack->covers_fin || (verdict == ORIGINAL_ARRIVED && !latency_us))
		return (struct lesson){ .kind = LESSON_NONE };

	/* The kernel's probe has found no hole among several messages: ACKs were missing. */
	if (ack->resent && !ours->count && ack->segments > 1 && !(ack->saw_hole | ack->in_recovery))
		return (struct lesson){ .kind = LESSON_HIDDEN };
	if (verdict == ORIGINAL_ARRIVED && may_follow_lost_ack(known, ack, latency_us))
		return (struct lesson){ .kind = LESSON_PASSING, latency_us };
	if (verdict == ORIGINAL_ARRIVED || (verdict == ARRIVED_TWICE && had_stalled(known, ours)))
		return (struct lesson){ LESSON_TIMED, latency_us, ours->count };
	if (verdict == ARRIVED_TWICE || may_have_arrived(ack, covered_us(known)))
		return (struct lesson){ .kind = LESSON_HIDDEN };
	return (struct lesson){ .kind = LESSON_LOSS };
}

#endif
