/* SPDX-License-Identifier: GPL-2.0 */
/* The wait of a timer of our own, which leaves the RTO alone: the module's, or a held copy's. */
#ifndef RTOR_TCP_OWN_TIMER_H
#define RTOR_TCP_OWN_TIMER_H

#include "fast_path.h"
#include "policy/caution.h"

/* Linux sends its first ACKs at once, so until they are over the peer may yet turn out to delay. */
static __always_inline bool is_past_quick_acks(const struct sock *sk)
{
	return tcp_sk(sk)->data_segs_out >= CONVINCING_ACKS;
}

/* The wait is their sum. */
struct own_timer {
	__u32 rtt_us, floor_us;
};

static __always_inline struct own_timer own_timer(const struct sock *sk, struct floor floor)
{
	__u32 rtt_us = tcp_sk(sk)->srtt_us >> 3;

	/* A lost ACK or a spike inflates the SRTT, and the learner knows better. */
	if (floor.wait_us && floor.wait_us < rtt_us)
		rtt_us = floor.wait_us;
	if (floor.wait_us && floor.min_us < USUAL_ACK_DELAY_US && !is_past_quick_acks(sk))
		floor.min_us = USUAL_ACK_DELAY_US;
	return (struct own_timer){ rtt_us, bounded_floor_us(floor.wait_us, rtt_us, floor.min_us,
							    floor.max_us) };
}

#endif
