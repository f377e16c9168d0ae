/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A thin stream's floor with ENGINE_LOWERS_RTO. We leave the socket's rto_min low, and the kernel's
 * estimator brings the RTO down to it, by a quarter of the way each round trip.
 *
 * Nothing that BPF can do brings the RTO up again. Only a late ACK does, and only if it is late by
 * more than rto_min. So when we want a higher floor, rto_min follows the RTO up step by step, and
 * keeps each gain. Without timestamps the ACK of a resent segment is not timed, and there would be
 * no way up at all.
 *
 * The kernel also uses the RTO for other things; docs/side-effects.md lists them.
 */
#ifndef RTOR_TCP_LOWERED_RTO_H
#define RTOR_TCP_LOWERED_RTO_H

#include "engine/bpf.h"
#include "learning.h"

/* The longest that this end delays an ACK, and a tick. The kernel keeps that below rto_min. */
static __always_inline __u32 own_ack_delay_us(const struct sock *sk)
{
	__u32 ato_us = jiffies_to_us(read_bits(inet_csk(sk), icsk_ack.ato) + 1, host.hz);
	__u32 srtt_us = (tcp_sk(sk)->srtt_us >> 3) + 2 * jiffies_to_us(1, host.hz);
	__u32 delay_us = ato_us < srtt_us ? ato_us : srtt_us;

	return delay_us > USUAL_ACK_DELAY_US ? delay_us : USUAL_ACK_DELAY_US;
}

static __always_inline bool can_lower_rto(const struct sock *sk, const struct thin *thin)
{
	return read_bits(tcp_sk(sk), rx_opt.tstamp_ok) && !route_locks_rto_min(sk) &&
	       rto_min_restorable(us_to_jiffies(thin->own_floor_us, host.hz), host.hz) &&
	       !watches_for_fast_open_black_hole(sk);
}

/* For each ACK of new data that does not take the fast path. */
static __always_inline void weigh_caution(const struct sock *sk, struct thin *thin,
					  struct fast_path *fast, const struct ack *ack)
{
	fast->two_way = data_has_arrived(sk, fast);
	fast->segments_in = tcp_sk(sk)->data_segs_in;
	caution_update(&thin->caution,
		       (struct sighting){ thin->is_thin, ack->lone, fast->two_way, ack->duplicates,
					  ack->resent, ack->latency_us, tcp_sk(sk)->srtt_us >> 3 });
}

/* The kernel's probe always resends the newest segment. */
static __always_inline bool prefers_oldest(const struct sock *sk, const struct thin *thin)
{
	return false;
}

__noinline __u32 rtor_wanted_floor_us(struct thin *thin, const struct floor *asked, __u32 srtt_us,
				      __u32 ack_delay_us, bool with_sack)
{
	__u32 least_us, floor_us;

	if (!thin || !asked)
		return 0;

	/* The RTO will sink with the SRTT, which we could not make up for. */
	if (srtt_us < thin->low_srtt_us)
		thin->low_srtt_us = srtt_us;
	else if (!thin->caution.acks_until_steady)
		thin->low_srtt_us += (srtt_us - thin->low_srtt_us) / 32;
	least_us = cautious_floor_us(&thin->caution, ack_delay_us, thin->own_floor_us);
	if (!asked->wait_us || least_us < asked->min_us)
		least_us = asked->min_us;
	floor_us = bounded_floor_us(asked->wait_us, thin->low_srtt_us, least_us, asked->max_us);
	if (!asked->wait_us || !with_sack)
		return floor_us;

	/* When the RTT has jumped again, it will be too late to raise the floor. */
	srtt_us = at_least(srtt_us, thin->caution.high_srtt_ms * 1000);
	return at_most(floor_past_next_sack_us(floor_us, srtt_us, next_send_us(thin),
					       jiffies_to_us(1, host.hz)),
		       asked->max_us);
}

static __always_inline void set_floor(struct sock *sk, struct thin *thin, struct fast_path *fast,
				      struct floor floor)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 ack_delay_us = own_ack_delay_us(sk);
	const __u32 floor_us =
		rtor_wanted_floor_us(thin, &floor, tp->srtt_us >> 3, ack_delay_us, has_sack(sk));
	__u32 reached_us = tp->rttvar_us, rto_min;

	/* Our own delayed ACKs matter more than the next small step up. */
	if (fast->two_way && reached_us < ack_delay_us)
		reached_us = ack_delay_us;
	rto_min = us_to_jiffies(floor_us < reached_us ? floor_us : reached_us, host.hz);
	rto_min = rto_min > RTO_MIN_LOWEST ? rto_min : RTO_MIN_LOWEST;

	if (rto_min != inet_csk(sk)->icsk_rto_min &&
	    (!can_lower_rto(sk, thin) || !set_rto_min(sk, rto_min))) {
		if (!thin->hindered)
			count(RTOR_THIN_CANNOT_LOWER);
		thin->hindered = true;
		return;
	}
	thin->lowered = floor_us < thin->own_floor_us;
	thin->floor_us = jiffies_to_us(rto_min, host.hz);
}

#endif
