/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An ACK of new data, and the socket as it leaves it, in plain numbers. What follows from it can
 * then be worked out by global functions, which may not be handed a socket but are verified only
 * once.
 */
#ifndef RTOR_TCP_ACK_H
#define RTOR_TCP_ACK_H

#include "fast_path.h"

#define SAME_BURST_US 1000

/* It has no padding, which the verifier would find unset. */
struct ack {
	__u32 latency_us; /* since the earliest segment that it covers was sent; 0 if unknown */
	__u32 sack_us;	  /* when the SACK of a later segment would have come instead; or 0 */
	__u32 segments;	  /* that it covers */
	__u32 delivered;  /* those, and the ones that the fast path has seen to */
	__u32 resent;	  /* segments, since the last such ACK */
	__u32 duplicates; /* that the peer has reported since then */
	__u32 lone;	  /* it covers one segment */
	__u32 spread_us;  /* from the first segment that it covers to the last; 0 within a burst */
	__u32 covers_fin;

	__u32 at_us, snd_una, snd_nxt, packets_out, ca_state, least_rtt_us;
	__u32 cwnd;	   /* before any recovery that is under way */
	__u32 echo_age_us; /* of the timestamp that it echoes; ~0 if there is none */
	__u32 delivered_ce;
	__u32 has_sack, has_timestamps;
};

/* From the earliest segment that this ACK covers to the next: at least 1, or 0 if there is none. */
static __always_inline __u32 send_gap_us(const struct sock *sk, const struct ack_sample *sample,
					 __u32 latency_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 next_age_us;

	if (sample->pkts_acked > 1)
		next_age_us = sample->rtt_us;
	else if (tp->packets_out)
		next_age_us = earliest_age_us(sk, tp->tcp_clock_cache);
	else
		return 0;
	return next_age_us < latency_us ? latency_us - next_age_us : 1;
}

/* Fills in the members that follow from the others. */
__noinline int rtor_interpret(struct ack *ack, __u32 gap_us, __u32 fin_was_sent)
{
	if (!ack)
		return 0;
	ack->lone = ack->segments == 1;
	ack->spread_us = !ack->lone && gap_us >= SAME_BURST_US ? gap_us : 0;
	ack->covers_fin = fin_was_sent && !ack->packets_out;

	/* A segment of the same burst would have been answered as soon. */
	if (gap_us >= SAME_BURST_US)
		ack->sack_us = gap_us + ack->least_rtt_us;
	return 0;
}

static __always_inline void read_ack(struct ack *ack, const struct sock *sk,
				     const struct thin *thin, const struct fast_path *fast,
				     const struct ack_sample *sample)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	*ack = (struct ack){
		.latency_us = ack_latency_us(sk, fast, sample),
		.segments = sample->pkts_acked,
		.delivered = sample->pkts_acked + fast->taken,
		.resent = (__u16)(tp->total_retrans - thin->retransmits),
		.duplicates = (__u16)(tp->dsack_dups - thin->dsacks),
		.at_us = tp->tcp_mstamp,
		.snd_una = tp->snd_una,
		.snd_nxt = tp->snd_nxt,
		.packets_out = tp->packets_out,
		.ca_state = ca_state(sk),
		.least_rtt_us = tp->rtt_min.s[0].v,
		.cwnd = ca_state(sk) >= TCP_CA_CWR ? tp->prior_cwnd : tp->snd_cwnd,
		.echo_age_us = echo_age_us(tp),
		.delivered_ce = tp->delivered_ce,
		.has_sack = read_bits(tp, rx_opt.sack_ok),
		.has_timestamps = read_bits(tp, rx_opt.tstamp_ok),
	};
	if (ENGINE_RESENDS && thin->bundle == BUNDLE_NEEDED)
		ack->duplicates = 0;
	rtor_interpret(ack, send_gap_us(sk, sample, ack->latency_us),
		       fin_unacked(sk) && tp->snd_nxt == tp->write_seq);
}

#endif
