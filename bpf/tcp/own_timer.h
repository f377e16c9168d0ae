/* SPDX-License-Identifier: GPL-2.0 */
/* The wait of a timer of our own, which leaves the RTO alone: the module's, or a held copy's. */
#ifndef RTOR_TCP_OWN_TIMER_H
#define RTOR_TCP_OWN_TIMER_H

#include "fast_path.h"

/* Linux sends its first ACKs at once, so a new peer may yet turn out to delay them. */
static __always_inline bool may_hide_delay(const struct thin *thin)
{
	return !thin->knows_peer && thin->learner.acks < CONVINCING_ACKS;
}

/* The wait is their sum. */
struct own_timer {
	__u32 rtt_us, floor_us;
};

/* @rtt_us is the SRTT. */
static __always_inline struct own_timer own_timer(__u32 rtt_us, const struct thin *thin,
						  struct floor floor)
{
	/* A lost ACK or a spike inflates the SRTT, and the learner knows better. */
	if (floor.wait_us && floor.wait_us < rtt_us)
		rtt_us = floor.wait_us;
	if (floor.wait_us && floor.min_us < USUAL_ACK_DELAY_US && may_hide_delay(thin))
		floor.min_us = USUAL_ACK_DELAY_US;
	return (struct own_timer){ rtt_us, bounded_floor_us(floor.wait_us, rtt_us, floor.min_us,
							    floor.max_us) };
}

#endif
