/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Repair by a lowered RTO, which is all that the bpf engine can do. We leave the socket's rto_min
 * low, and the kernel's estimator brings the RTO down to it, by a quarter of the way each round
 * trip.
 *
 * Nothing that BPF can do brings the RTO up again. Only a late ACK does, and only if it is late by
 * more than rto_min. So when we want a higher floor, rto_min follows the RTO up step by step, and
 * keeps each gain. Without timestamps the ACK of a resent segment is not timed, and there would be
 * no way up at all.
 *
 * Beside the retransmission timer, these read the RTO or rto_min in Linux 6.1 and 6.12:
 *
 *	tcp_cwnd_restart, tcp_cwnd_validate	cut an idle window sooner; see idle_window.h
 *	tcp_write_timeout, tcp_probe_timer	give up sooner, or never; see timeouts.h
 *	tcp_event_data_recv, tcp_delack_max	hasten our own ACKs; see caution.h
 *	tcp_ld_RTO_revert			backs off less; BPF is not called for it
 *	tcp_probe0_base, tcp_time_wait		have higher floors of their own
 *	tcp_disordered_ack			ignores more old ACKs, which carry no news
 *	MPTCP					tries another subflow sooner
 *
 * A peer's saved metrics come from the RTT's deviation, so later connections inherit nothing.
 */
#ifndef RTOR_REPAIR_LOWERED_RTO_H
#define RTOR_REPAIR_LOWERED_RTO_H

#include <internal/rto_min.h>

#include "kernel/options.h"
#include "state.h"
#include "thin/detection.h"
#include "thin/gain.h"
#include "thin/wait.h"

/* In a long stall both back off alike, and stock TCP is so many tries behind. */
#define EARLY_TRIES 2

/* The longest that this end delays an ACK, and a jiffy. The kernel keeps that below rto_min. */
static __always_inline __u32 own_ack_delay_us(const struct sock *sk)
{
	__u32 ato_us = jiffies_to_us(read_bits(inet_csk(sk), icsk_ack.ato) + 1, host.hz);
	__u32 srtt_us = (tcp_sk(sk)->srtt_us >> 3) + 2 * jiffies_to_us(1, host.hz);

	return at_least(at_most(ato_us, srtt_us), USUAL_ACK_DELAY_US);
}

static __always_inline bool can_lower_rto(const struct sock *sk, __u32 stock_floor_us)
{
	return read_bits(tcp_sk(sk), rx_opt.tstamp_ok) && !route_locks_rto_min(sk) &&
	       rto_min_restorable(us_to_jiffies(stock_floor_us, host.hz), host.hz) &&
	       !watches_for_fast_open_black_hole(sk);
}

__noinline int rtor_weigh_caution(struct lowered_rto *lowered, const struct ack *ack, __u32 has_few,
				  __u32 segments_in)
{
	if (!lowered || !ack)
		return 0;
	weigh_caution(&lowered->caution, ack, has_few, (__u8)segments_in != lowered->segments_in);
	lowered->segments_in = segments_in;
	return 0;
}

/* For an ACK of new data. */
static __always_inline void lowered_explain(const struct sock *sk, struct lowered_rto *lowered,
					    struct thin *thin, const struct ack *ack,
					    struct resends *ours)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	rtor_weigh_caution(lowered, ack,
			   is_thin_now(sk) && tp->packets_out - tp->sacked_out <= THIN_SEGMENTS,
			   tp->data_segs_in);
	if (!ack->resent || !lowered->rto_min)
		return;
	ours->count = at_most(ack->resent, EARLY_TRIES);
	if (tp->tlp_high_seq && !after(tp->tlp_high_seq, tp->snd_una))
		count_probe(sk, thin, ack->segments == 1);
}

__noinline __u32 rtor_wanted_floor_us(struct lowered_rto *lowered, const struct wait *wait,
				      struct terms *terms)
{
	if (!lowered || !wait || !terms)
		return 0;

	/* The RTO will sink with the SRTT, beyond recall. So its low lasts as long as a peak. */
	if (terms->srtt_us <= lowered->low_srtt_us || !lowered->low_srtt_us ||
	    ++lowered->low_age == 2 * PERIOD_ACKS) {
		lowered->low_srtt_us = terms->srtt_us;
		lowered->low_age = 0;
	}
	terms->floor_us =
		at_least(wait->us - at_most(lowered->low_srtt_us, wait->us), wait->floor_us);
	return at_most(cautious_floor_us(&lowered->caution, terms), wait->most_floor_us);
}

/* Of a connection that was hooked late: the kernel would resend before a copy could be answered. */
static __always_inline bool lowered_comes_first(const struct sock *sk,
						const struct lowered_rto *lowered,
						const struct wait *wait)
{
	return lowered->rto_min && jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz) < 2ULL * wait->us;
}

/* Returns the floor that it aims at. */
static __always_inline __u32 lowered_follow(struct sock *sk, struct lowered_rto *lowered,
					    const struct thin *thin, const struct wait *wait)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct terms terms = { .srtt_us = tp->srtt_us >> 3,
			       .ack_delay_us = own_ack_delay_us(sk),
			       .next_us = next_send_us(&thin->pace),
			       .jiffy_us = jiffies_to_us(1, host.hz),
			       .has_sack = read_bits(tp, rx_opt.sack_ok) };
	const __u32 floor_us =
		wait->is_early ? rtor_wanted_floor_us(lowered, wait, &terms) : thin->stock_floor_us;

	/* Our own delayed ACKs matter more than the next small step up. */
	const __u32 reached_us =
		at_least(tp->rttvar_us, lowered->caution.two_way ? terms.ack_delay_us : 0);
	const __u32 rto_min =
		at_least(us_to_jiffies(at_most(floor_us, reached_us), host.hz), RTO_MIN_LOWEST);

	if (rto_min == inet_csk(sk)->icsk_rto_min)
		return floor_us;
	if (can_lower_rto(sk, thin->stock_floor_us) && set_rto_min(sk, rto_min)) {
		lowered->rto_min =
			jiffies_to_us(rto_min, host.hz) < thin->stock_floor_us ? rto_min : 0;
		return floor_us;
	}
	if (!lowered->hindered)
		count(RTOR_THIN_CANNOT_LOWER);
	lowered->hindered = true;
	return thin->stock_floor_us;
}

#endif
