/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which segments are held, and what becomes of one when its wait is over, as pure functions.
 *
 * Every segment of a thin stream is held. Of a larger burst only the last is, its tail: as with a
 * tail loss probe, the SACK that its copy draws lets the kernel repair the rest.
 */
#ifndef RTOR_COPY_FATE_H
#define RTOR_COPY_FATE_H

#include "thin/sizes.h"

/* So many tails, each within the wait of the one before and with no request between, are bulk. */
#define TAILS_OF_BULK 16

/*
 * A segment's first few copies keep one pace. The rest are far enough apart to outlast a burst of
 * loss, and for a short stall to waste few of them.
 */
#define QUICK_TRIES 4
#define SLOW_REPEAT_US 16000

static inline __u32 gap_after_us(__u32 tries, __u32 gap_us)
{
	return tries < QUICK_TRIES || gap_us > SLOW_REPEAT_US ? gap_us : SLOW_REPEAT_US;
}

/*
 * A held segment that is not acknowledged, and its connection. Offsets count from snd_una. The
 * flags are not bool; see struct ack.
 */
struct overdue {
	__s32 start, end;
	__u32 sent_end, window_end;
	__u32 outstanding; /* segments */
	__u32 is_tail;
	__u32 was_copied;
	__u32 is_early; /* the wait has grown since it left */
	__u32 has_waited_again;
	__u32 last_is_unanswered; /* the last segment has drawn no duplicate ACK in a round trip */
	__u32 has_sack;
	__u32 is_smooth; /* the path */
	__u32 is_sacked;
	__u32 just_resent;   /* by the kernel, less than a wait ago */
	__u32 is_queued;     /* its last transmission has yet to leave this host */
	__u32 is_superseded; /* a clone of the kernel's resend has taken over */
};

enum fate {
	FATE_DISCARD,
	FATE_FINISH_WAIT,
	FATE_WAIT,
	FATE_SEND,
};

/* A FIN may have followed it. */
static inline bool is_last_sent(const struct overdue *segment)
{
	return segment->sent_end - segment->end <= 1;
}

/*
 * A peer that acknowledges every second segment sits on the first if the second is lost. Were the
 * first lost, the second would have drawn a duplicate ACK. With SACK the estimator gets to hear of
 * such needless copies, and learns the peer's whole delay; without, it never would.
 */
static inline bool awaits_lost_partner(const struct overdue *segment)
{
	return !segment->has_sack && segment->outstanding == 2 && segment->last_is_unanswered &&
	       !segment->has_waited_again;
}

/*
 * Without SACK, only the oldest segment is known to be missing. With it, each is worth one copy;
 * but if that brings nothing, the path may be down, and a few segments are enough to find out. On
 * a path that is not smooth, the oldest is enough.
 */
static inline enum fate fate_of(const struct overdue *segment)
{
	if (segment->is_sacked || segment->is_superseded ||
	    (__u32)segment->end > segment->sent_end ||
	    (__u32)segment->end > segment->window_end + 1 ||
	    (segment->is_tail && !is_last_sent(segment)))
		return FATE_DISCARD;
	if (segment->is_early)
		return FATE_FINISH_WAIT;
	if (segment->just_resent || segment->is_queued || awaits_lost_partner(segment))
		return FATE_WAIT;
	if (segment->start <= 0 || (segment->has_sack && segment->is_tail))
		return FATE_SEND;
	if (!segment->has_sack || !segment->is_smooth)
		return FATE_WAIT;
	return !segment->was_copied || segment->outstanding <= THIN_SEGMENTS ? FATE_SEND :
									       FATE_WAIT;
}

#endif
