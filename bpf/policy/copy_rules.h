/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which segments are held, and what becomes of one when its wait is over, as pure functions.
 *
 * Every segment of a thin stream is held. Of a larger burst only the last is, its tail: as with a
 * tail loss probe, the SACK that its copy draws lets the kernel repair the rest.
 */
#ifndef RTOR_POLICY_COPY_RULES_H
#define RTOR_POLICY_COPY_RULES_H

#include "ack_delay.h"
#include "thin_detection.h"

/* The paper's four segments, if they are full ones on Ethernet. */
#define FEW_BYTES (THIN_SEGMENTS * 1460)

/* So many tails, each within the wait of the one before and with no request between, are bulk. */
#define TAILS_OF_BULK 16

/*
 * A segment's first few copies keep one pace. The rest are far enough apart to outlast a burst of
 * loss, and for a short stall to waste few of them.
 */
#define QUICK_TRIES 4
#define SLOW_REPEAT_US 16000
#define ALL_TRIES 0xff /* that the key copy_tries allows */

static inline __u32 gap_after_us(__u32 tries, __u32 gap_us)
{
	return tries < QUICK_TRIES || gap_us > SLOW_REPEAT_US ? gap_us : SLOW_REPEAT_US;
}

/* A path that has had a short stall may have a long one, which would waste them all. */
static inline __u8 affordable_tries(const struct learner *learner)
{
	if (is_in_debt(learner))
		return 1;
	return slowest_us(learner) > with_guard(recent_us(learner)) + SLOW_REPEAT_US ? QUICK_TRIES :
										       ALL_TRIES;
}

/* @unacked counts unsent bytes too, so a stream that the window holds back is never thin. */
static inline bool has_few_bytes(__u32 unacked, __u32 segments, __u32 sacked)
{
	return unacked <= FEW_BYTES ||
	       (sacked && (__u64)unacked * (segments - sacked) <= (__u64)FEW_BYTES * segments);
}

/* A held segment that is not acknowledged, and its connection. Offsets count from snd_una. */
struct overdue {
	__s32 start, end;
	__u32 sent_end, window_end;
	__u32 outstanding; /* segments */
	bool is_tail;
	bool was_copied;
	bool has_sack;
	bool path_stalls;
	bool is_sacked;
	bool just_resent; /* by the kernel, less than a wait ago */
	bool is_queued;	  /* its last transmission has yet to leave this host */
	bool is_outdated; /* a clone of the kernel's resend has taken over, with a newer timestamp
			   */
};

enum fate {
	FATE_DISCARD,
	FATE_WAIT,
	FATE_SEND,
};

/* A FIN may have followed it. */
static inline bool is_last_sent(const struct overdue *segment)
{
	return segment->sent_end - segment->end <= 1;
}

/*
 * Without SACK, only the oldest segment is known to be missing. With it, each is worth one copy;
 * but if that brings nothing, the path may be down, and a few segments are enough to find out. On
 * a path that is known to stall, the oldest is enough.
 */
static inline enum fate fate_of(const struct overdue *segment)
{
	if (segment->is_sacked || segment->is_outdated || (__u32)segment->end > segment->sent_end ||
	    (__u32)segment->end > segment->window_end + 1 ||
	    (segment->is_tail && !is_last_sent(segment)))
		return FATE_DISCARD;
	if (segment->just_resent || segment->is_queued)
		return FATE_WAIT;
	if (segment->start <= 0 || (segment->has_sack && segment->is_tail))
		return FATE_SEND;
	if (!segment->has_sack || segment->path_stalls)
		return FATE_WAIT;
	return !segment->was_copied || segment->outstanding <= THIN_SEGMENTS ? FATE_SEND :
									       FATE_WAIT;
}

#endif
