/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The short way through the hooks for a thin stream's usual ACK. Anything else goes the long way,
 * in thin_streams.h, which then plans what counts as usual from there on. The engine provides:
 *
 *	engine_keep_floor()	after an ACK that changes nothing
 */
#ifndef RTOR_TCP_FAST_PATH_H
#define RTOR_TCP_FAST_PATH_H

#include "engine/engine.h"
#include "policy/thin_detection.h"

/* Whether an algorithm has the thin-stream mechanisms. */
#define THIN_NEVER 0
#define THIN_BY_SETTING 1
#define THIN_ALWAYS 2

/* So many ACKs in a row may skip the settings and the floor. */
#define ROUTINE_ACKS 63

static __always_inline bool thin_wanted(void)
{
	return (THIN == THIN_ALWAYS || (THIN == THIN_BY_SETTING && setting(RTOR_KEY_THIN))) &&
	       setting(RTOR_KEY_ENABLED);
}

/* Unsent data counts too, or a greedy stream would be thin whenever its window is small. */
static __always_inline bool thin_now(const struct sock *sk, const struct thin *thin)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 unsent = unsent_segments(tp->write_seq - tp->snd_nxt, false, tp->mss_cache);

	return is_thin(tp->packets_out - tp->sacked_out + unsent, thin->loss_rate) ||
	       !setting(RTOR_KEY_THIN_DETECT);
}

/* At the end of the algorithm's private area, which saves a look-up, unless the base fills that. */
static __always_inline struct routine *routine_of(struct sock *sk)
{
	const __u32 offset = sizeof(inet_csk(sk)->icsk_ca_priv) - sizeof(struct routine);
	struct flow *flow;

	if (!USES_CONG_CONTROL && bpf_core_type_size(struct bictcp) <= offset)
		return (void *)inet_csk(sk)->icsk_ca_priv + offset;
	flow = flow_find(sk);
	return flow ? &flow->routine : NULL;
}

/*
 * The sample that we are handed times the last segment covered. The estimator has just timed the
 * first, whose timer it was, and its step gives that away.
 */
static __always_inline __u32 ack_latency_us(const struct sock *sk, const struct routine *routine,
					    const struct ack_sample *sample)
{
	return sample->rtt_us < 0 ? 0 : tcp_sk(sk)->srtt_us - routine->srtt + (routine->srtt >> 3);
}

/* Most ACKs of a thin stream take all that it had sent, on time. Returns whether this was one. */
static __always_inline bool thin_routine_ack(struct sock *sk, const struct ack_sample *sample)
{
	struct routine *routine = THIN == THIN_NEVER ? NULL : routine_of(sk);
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 latency_us;

	if (!routine || !routine->left || tp->write_seq != tp->snd_una ||
	    (__u16)(tp->total_retrans + tp->dsack_dups) != routine->mishaps)
		return false;
	latency_us = ack_latency_us(sk, routine, sample);
	if (!latency_us || latency_us > routine->bound_us || !setting(RTOR_KEY_ENABLED))
		return false;

	if (latency_us > routine->slowest_us)
		routine->slowest_us = latency_us;
	routine->left--;
	routine->taken++;
	routine->srtt = tp->srtt_us;
	engine_keep_floor(sk, routine->rto);
	return true;
}

static __always_inline void plan_routine(const struct sock *sk, const struct thin *thin,
					 struct routine *routine)
{
	/* With anything outstanding, RTO Restart will have work to finish at the next ACK. */
	bool quiet = thin->lowered && !tcp_sk(sk)->packets_out && !thin->borrowed_pacing;

	routine->srtt = tcp_sk(sk)->srtt_us;
	routine->bound_us = routine_bound_us(&thin->learner);
	routine->slowest_us = 0;
	routine->mishaps = thin->retransmits + thin->dsacks;
	routine->rto = thin->rto <= 0xffff ? thin->rto : 0;
	routine->left = quiet ? ROUTINE_ACKS : 0;
	routine->taken = 0;
}

#endif
