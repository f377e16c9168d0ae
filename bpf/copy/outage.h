/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In an outage the kernel doubles its wait each time, so it may notice the path's return only after
 * as long again. We hold each of its resends, and send that once a second until the next.
 */
#ifndef RTOR_COPY_OUTAGE_H
#define RTOR_COPY_OUTAGE_H

#include "policy/copy_rules.h"
#include "queue.h"

static __always_inline struct ticket next_probe(struct copy_state *state, __u32 key)
{
	const __u64 now_ns = bpf_ktime_get_ns();

	state->sent_us = now_ns / NSEC_PER_USEC;
	return (struct ticket){ key, KIND_PROBE, now_ns, now_ns + PROBE_GAP_US * NSEC_PER_USEC };
}

/* On a path of over half a second, the kernel's resend may well be answered after our probe. */
static __always_inline void on_timeouts_resend(struct __sk_buff *skb, const struct sock *sk,
					       struct copy_state *state, __u32 key)
{
	struct ticket ticket;

	if (!setting(RTOR_KEY_OUTAGE_PROBE_S) || state->spares_probes ||
	    tcp_sk(sk)->srtt_us >> 3 > PROBE_GAP_US / 2)
		return;
	ticket = next_probe(state, key);
	if (inet_csk(sk)->icsk_retransmits == 1)
		state->outage_us = state->sent_us;
	state->handling = read_handling(skb);
	hold(skb, ticket);
}

/* The kernel times an ACK by the timestamp that it echoes, so an old one would spoil the RTT. */
static __always_inline bool renew_timestamp(struct __sk_buff *skb, const struct segment *segment,
					    const struct tcp_sock *tp)
{
	__u64 clock = bpf_ktime_get_ns() / NSEC_PER_USEC;

	if (!probe_bits(tp, rx_opt.tstamp_ok))
		return true;
	if (!bpf_core_field_exists(tp->tcp_usec_ts) || !probe_bits(tp, tcp_usec_ts))
		clock /= 1000;
	return set_timestamp(skb, segment, clock + probe_field(tp, tsoffset));
}

static __always_inline int on_probe_due(struct __sk_buff *skb, const struct sock *sk,
					struct copy_state *state, const struct segment *segment)
{
	const __u32 key = skb->mark, now_us = bpf_ktime_get_ns() / NSEC_PER_USEC;
	const struct tcp_sock *tp = tcp_sk(sk);
	const bool has_successor = now_us - state->sent_us < PROBE_GAP_US;

	if (has_successor || !probe_field(inet_csk(sk), icsk_retransmits) ||
	    (now_us - state->outage_us) / USEC_PER_SEC > setting(RTOR_KEY_OUTAGE_PROBE_S) ||
	    !setting(RTOR_KEY_OUTAGE_PROBE_S) || segment->length > probe_field(tp, snd_wnd) ||
	    segment->length > probe_field(tp, mss_cache) || !renew_timestamp(skb, segment, tp))
		return DISCARD;
	if (!last_transmission(sk, segment->seq).is_queued && send_copy(skb, state, segment))
		report_copy(sk, RTOR_COPY_PROBES, 0);
	return hold_again(skb, key, KIND_PROBE, next_probe(state, key).due_ns);
}

#endif
