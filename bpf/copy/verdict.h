/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a copy, twin or bundle has made up for a loss, as pure functions.
 *
 * The first ACK of a repeated segment is judged. A loss needs evidence that the ACK answers the
 * repeat and not the original. The lack of a DSACK is none, as its ACK may be lost, or the peer may
 * send no DSACKs. And since the original may only have been overtaken, the loss stays a suspicion
 * for one more round trip, in which a DSACK can still clear it.
 */
#ifndef RTOR_COPY_VERDICT_H
#define RTOR_COPY_VERDICT_H

#include "thin/lesson.h"

#define NO_ECHO (~0U)

/* Ages count back from the ACK. The flags are not bool; see struct ack. */
struct answer {
	__u32 age_us;			 /* of the original */
	__u32 first_age_us, last_age_us; /* of its repeats */
	__u32 echo_age_us;		 /* of the timestamp that the ACK echoes */
	__u32 least_rtt_us, wait_us;
	__u32 has_dsack;
	__u32 was_resent; /* by the kernel too */
	__u32 is_alone;	  /* the ACK covers no later segment that could have drawn it */
	__u32 fills_hole; /* that a SACK has shown, or that a bundle has found */
	__u32 overtakes;  /* such a repeat has lately arrived before its original */
};

/* An echo counts whole milliseconds, and may be that of an earlier segment. */
static inline bool has_echo(const struct answer *ack)
{
	return ack->age_us - ack->first_age_us >= 2 * TIMESTAMP_US &&
	       ack->echo_age_us < (__u64)ack->age_us + TIMESTAMP_US;
}

static inline enum verdict judge(const struct answer *ack)
{
	const __u32 delay_us = ack->age_us - ack->first_age_us;
	const __u32 slack_us = at_most(delay_us / 2, ack->least_rtt_us / 8);

	if (ack->first_age_us + slack_us < ack->least_rtt_us)
		return ack->was_resent ? UNDECIDED : ORIGINAL_ARRIVED;
	if (ack->has_dsack)
		return ARRIVED_TWICE;
	if (has_echo(ack) && ack->echo_age_us + TIMESTAMP_US > ack->age_us)
		return ORIGINAL_ARRIVED;
	if (ack->overtakes)
		return UNDECIDED;
	if (ack->fills_hole)
		return ORIGINAL_LOST;
	if (!ack->is_alone)
		return UNDECIDED;
	if (has_echo(ack))
		return ack->echo_age_us <= ack->first_age_us + TIMESTAMP_US ? ORIGINAL_LOST :
									      UNDECIDED;
	return ack->last_age_us <= ack->wait_us ? ORIGINAL_LOST : UNDECIDED;
}

#endif
