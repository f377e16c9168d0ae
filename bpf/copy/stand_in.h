/* SPDX-License-Identifier: GPL-2.0 */
/* Watched segments; see policy/stand_in.h. One that needs no stand-in goes on as a held copy. */
#ifndef RTOR_COPY_STAND_IN_H
#define RTOR_COPY_STAND_IN_H

#include "policy/stand_in.h"
#include "queue.h"

/* A single try is only for a segment that nothing has followed. */
static __always_inline __u32 certain_copy_us(const struct copy_state *state)
{
	return state->tries == 1 ? 0 : state->wait_us;
}

/* For a new segment: the time to the first look at it, or 0 if it is not to be watched. */
static __always_inline __u32 first_look_us(const struct sock *sk, const struct copy_state *state)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (tp->rack.reo_wnd_steps <= 1 || state->path_reorders || !(state->sent | state->extras) ||
	    !needs_watching(certain_copy_us(state), tp->rack.rtt_us, least_rtt_us(sk)))
		return 0;
	return at_most(stock_deadline_us(tp->rack.rtt_us, least_rtt_us(sk)),
		       state->wait_us ?: LONGEST_HOLD_US);
}

/* It saves no time over stock TCP. The kernel's own resend covers its loss. */
static __always_inline void stand_in(struct __sk_buff *skb, const struct sock *sk,
				     struct copy_state *state, const struct segment *segment,
				     __u32 age_us)
{
	state->waited_us = age_us;
	state->sent_us = bpf_ktime_get_ns() / NSEC_PER_USEC;
	state->stood_in = state->sent + 1;
	if (send_copy(skb, state, segment))
		count_copy(sk, state, 0);
}

static __always_inline int on_look_due(struct __sk_buff *skb, const struct sock *sk,
				       struct copy_state *state, const struct segment *segment,
				       __u32 label)
{
	const struct transmission last = last_transmission(sk, segment->end - 1);
	const struct tcp_sock *tp = tcp_sk(sk);
	const struct watched watched = {
		.age_us = (bpf_ktime_get_ns() - last.at_ns) / NSEC_PER_USEC,
		.last_rtt_us = probe_field(tp, rack.rtt_us),
		.least_rtt_us = probe_field(tp, rtt_min.s[0].v),
		.copy_us = certain_copy_us(state),
		.looks = (label & LABEL_TURNS) + 1,
		.is_followed = probe_field(tp, snd_nxt) - segment->end,
		.is_overtaken = after(probe_field(tp, rack.end_seq), segment->end),
	};
	const __u32 key = skb->mark, look_us = next_look_us(&watched);

	if (!last.at_ns || last.sacked || last.resent || !setting(RTOR_KEY_COPY_TRIES) ||
	    segment->length > probe_field(tp, mss_cache))
		return DISCARD;
	if (is_deemed_lost(&watched)) {
		stand_in(skb, sk, state, segment, watched.age_us);
		return DISCARD;
	}
	if (look_us)
		return hold_again(skb, key, label + 1, last.at_ns + look_us * NSEC_PER_USEC);
	if (!state->wait_us)
		return DISCARD;
	return hold_again(skb, key, KIND_NEW,
			  last.at_ns + at_least(state->wait_us, watched.age_us) * NSEC_PER_USEC);
}

#endif
