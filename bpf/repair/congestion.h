/* SPDX-License-Identifier: GPL-2.0 */
/* What each ACK tells the brake: deliveries, losses, and whether there is a queue on the path. */
#ifndef RTOR_REPAIR_CONGESTION_H
#define RTOR_REPAIR_CONGESTION_H

#include "brake/brake.h"
#include "dup/answers.h"
#include "state.h"

/*
 * A peer sends a SACK at once, and so it does the answer to a twin, or to two full segments. The
 * kernel's resends stand for losses, except for as many as we have paid for already.
 */
static __always_inline void tell_brake(const struct sock *sk, struct repair *repair,
				       const struct hooked *hooked, const struct ack *ack,
				       __u32 rtt_us)
{
	const bool has_twin = hooked && answers_twin(&hooked->twins, ack);
	const bool covers_two =
		hooked && ack->snd_una - hooked->copies.judged.una >= 2 * tcp_sk(sk)->mss_cache;
	const __u32 paid = hooked ? hooked->copies.sent.copies - hooked->copies.judged.acked :
				    repair->timer.tries;
	const __u32 way = way_of(sk);

	rtor_brake_on_delivery(way, ack->segments, tcp_sk(sk)->tcp_clock_cache);
	if (ack->latency_us)
		repair->meets_queue = meets_queue(
			repair->meets_queue, rtt_us,
			ack->least_rtt_us + (has_twin ? hooked->twins.left.delay_us : 0),
			has_twin || covers_two || !ack->segments);
	if (repair->meets_queue)
		rtor_brake_on_queue(way);
	if (ack->segments && ack->resent > paid)
		rtor_brake_on_loss(way, ack->resent - paid);
}

#endif
