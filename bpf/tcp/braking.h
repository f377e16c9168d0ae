/* SPDX-License-Identifier: GPL-2.0 */
/* What a connection's ACKs tell the brake that it shares with others; see policy/brake.h. */
#ifndef RTOR_TCP_BRAKING_H
#define RTOR_TCP_BRAKING_H

#include "ack.h"
#include "state/brakes.h"
#include "state/copies.h"

static __always_inline void report_delivery(const struct sock *sk, const struct ack_sample *sample)
{
	rtor_brake_on_delivery(way_of(sk), sample->pkts_acked, tcp_sk(sk)->tcp_clock_cache);
}

/* The kernel's resends stand for losses, except for as many as we have @paid for already. */
static __always_inline void report_losses(const struct sock *sk, const struct ack *ack, __u32 paid)
{
	if (ack->resent > paid)
		rtor_brake_on_loss(way_of(sk), ack->resent - paid);
}

/* Every segment in flight has had a twin, and none of the last has gone unanswered. */
static __always_inline bool answers_twin(const struct tcp_sock *tp, const struct copy_state *copies)
{
	return copies && copies->answered > tp->packets_out + 1;
}

/* For every ACK. A peer sends a SACK at once, and so it does the answer to a twin. */
static __always_inline void report_queue(const struct sock *sk, struct thin *thin,
					 const struct copy_state *copies,
					 const struct ack_sample *sample)
{
	const bool has_twin = answers_twin(tcp_sk(sk), copies);
	const __u32 rtt_us = at_most(sample->rtt_us, usual_us(&thin->learner));

	if (sample->rtt_us >= 0)
		thin->meets_queue = meets_queue(thin->meets_queue, rtt_us,
						least_rtt_us(sk) + (has_twin ? copies->twin_us : 0),
						has_twin || !sample->pkts_acked);
	if (thin->meets_queue)
		rtor_brake_on_queue(way_of(sk));
}

#endif
