/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The short way through the hooks for a thin stream's usual ACK. Anything else goes the long way,
 * in thin_streams.h, which then sets out what counts as usual from there on.
 */
#ifndef RTOR_TCP_FAST_PATH_H
#define RTOR_TCP_FAST_PATH_H

#include "engine/engine.h"
#include "policy/bounded.h"
#include "policy/caution.h"
#include "policy/copy_rules.h"
#include "policy/overlap.h"
#include "policy/thin_detection.h"
#include "thin_gain.h"

/* So many ACKs in a row may skip the settings and the floor. */
#define FAST_ACKS 63

/* A floor to aim for: enough for a wait of @wait_us, but within the bounds. */
struct floor {
	__u32 wait_us;
	__u32 min_us, max_us;
};

static __always_inline bool thin_wanted(void)
{
	return (THIN == THIN_ALWAYS || (THIN == THIN_BY_SETTING && thin_is_given())) &&
	       setting(RTOR_KEY_ENABLED);
}

/* Unsent data counts too, or a greedy stream would be thin whenever its window is small. */
static __always_inline bool thin_now(const struct sock *sk, const struct thin *thin)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 unsent = unsent_segments(tp->write_seq - tp->snd_nxt, false, tp->mss_cache);

	return is_thin(tp->packets_out - tp->sacked_out + unsent, thin->loss_rate) ||
	       (thin->is_copied &&
		has_few_bytes(tp->write_seq - tp->snd_una, tp->packets_out, tp->sacked_out)) ||
	       !setting(RTOR_KEY_THIN_DETECT);
}

/* At the end of the algorithm's private area, which saves a look-up, unless the base fills that. */
static __always_inline struct fast_path *fast_path_of(struct sock *sk)
{
	const __u32 offset = sizeof(inet_csk(sk)->icsk_ca_priv) - sizeof(struct fast_path);
	struct flow *flow;

	if (THIN == THIN_NEVER)
		return NULL;
	if (!USES_CONG_CONTROL && bpf_core_type_size(struct bictcp) <= offset)
		return (void *)inet_csk(sk)->icsk_ca_priv + offset;
	flow = flow_find(sk);
	if (!flow)
		return NULL;
	return &opaque(flow)->fast; /* or the compiler might add the offset before the test */
}

/*
 * How long the first segment that this ACK covers had to wait for it. The sample that we are handed
 * is the last segment's. But the kernel has just added the first one's to the SRTT, so that is the
 * difference between the SRTT now and seven eighths of the SRTT before.
 */
static __always_inline __u32 ack_latency_us(const struct sock *sk, const struct fast_path *fast,
					    const struct ack_sample *sample)
{
	return sample->rtt_us < 0 ? 0 : tcp_sk(sk)->srtt_us - fast->srtt + (fast->srtt >> 3);
}

static __always_inline bool data_has_arrived(const struct sock *sk, const struct fast_path *fast)
{
	return (__u8)tcp_sk(sk)->data_segs_in != fast->segments_in;
}

/* Most ACKs of a thin stream cover all that it has sent, on time. Returns whether this was one. */
static __always_inline bool fast_ack(struct sock *sk, struct fast_path *fast,
				     const struct ack_sample *sample)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 latency_us;

	if (!fast->left || tp->write_seq != tp->snd_una ||
	    (__u16)(tp->total_retrans + tp->dsack_dups) != fast->mishaps ||
	    (ENGINE_LOWERS_RTO && data_has_arrived(sk, fast) != fast->two_way))
		return false;
	latency_us = ack_latency_us(sk, fast, sample);
	if (latency_us <= from_units(fast->least) || latency_us > from_units(fast->most) ||
	    !setting(RTOR_KEY_ENABLED))
		return false;

	fast->left--;
	fast->taken++;
	fast->sent_us = sent_at_us(sk, sample);
	fast->srtt = tp->srtt_us;
	if (ENGINE_LOWERS_RTO)
		fast->segments_in = tp->data_segs_in;
	return true;
}

/* The least latency in the upper half and the most in the lower, in the learner's units. */
__noinline __u32 rtor_routine(const struct learner *learner)
{
	const __u32 late_us = learner ? routine_lateness_us(learner) : 0;
	const __u32 base_us = learner && late_us ? usual_us(learner) : 0;

	return (base_us - at_most(ROUTINE_US, base_us)) / UNIT_US << 16 |
	       to_units(base_us + late_us);
}

/* With @settled, the engine has nothing to do for as long as the ACKs stay like this one. */
static __always_inline void plan_fast_path(const struct sock *sk, const struct thin *thin,
					   struct fast_path *fast, bool settled)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	/* Outstanding data needs RTO Restart at the next ACK, and a probe the least window. */
	bool quiet = settled && !tp->packets_out && !tp->tlp_high_seq && !thin->checks_pace &&
		     !often_overlaps(&thin->overlap);
	__u32 routine;

	fast->srtt = tp->srtt_us;
	routine = rtor_routine(&thin->learner);
	fast->least = routine >> 16;
	fast->most = routine;
	fast->mishaps = thin->retransmits + thin->dsacks;
	fast->left = quiet ? FAST_ACKS : 0;
	fast->taken = 0;
}

#endif
