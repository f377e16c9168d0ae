/* SPDX-License-Identifier: GPL-2.0 */
/* Watched segments; see policy/stand_in.h. One that needs no stand-in goes on as a held copy. */
#ifndef RTOR_COPY_STAND_IN_H
#define RTOR_COPY_STAND_IN_H

#include "policy/copy_verdict.h"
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
	__u32 rtt_us;

	if (tp->rack.reo_wnd_steps <= 1 || state->path_reorders || !(state->sent | state->extras))
		return 0;

	/* The last sample may be a repaired segment's, which includes its wait. */
	rtt_us = at_most(tp->rack.rtt_us, tp->srtt_us >> 3);
	if (!needs_watching(certain_copy_us(state), rtt_us, least_rtt_us(sk)))
		return 0;
	return at_most(stock_deadline_us(rtt_us, least_rtt_us(sk)),
		       state->wait_us ?: LONGEST_HOLD_US);
}

/* It saves no time over stock TCP. The kernel's own resend covers its loss. */
static __always_inline void stand_in(struct __sk_buff *skb, const struct sock *sk,
				     struct copy_state *state, const struct segment *segment,
				     __u32 age_us)
{
	state->waited_us = age_us;
	state->sent_us = bpf_ktime_get_ns() / NSEC_PER_USEC;
	if (!is_unjudged(&state->ledger, state->stood_in, state->sent))
		state->stood_in = state->sent + 1;
	if (send_copy(skb, state, segment, state->detour.taken))
		count_copy(sk, state, 0);
}

/* Returns the verdict, or TC_ACT_UNSPEC if the segment is to be watched no longer. */
static __always_inline int on_look_due(struct __sk_buff *skb, const struct sock *sk,
				       struct copy_state *state, const struct segment *segment,
				       struct ticket ticket)
{
	const struct transmission last = last_transmission(sk, segment->end - 1);
	const struct tcp_sock *tp = tcp_sk(sk);
	const struct watched watched = {
		.age_us = (ticket.now_ns - last.at_ns) / NSEC_PER_USEC,
		.last_rtt_us = probe_field(tp, rack.rtt_us),
		.least_rtt_us = probe_field(tp, rtt_min.s[0].v),
		.copy_us = certain_copy_us(state),
		.looks = (ticket.label & LABEL_TURNS) + 1,
		.is_followed = probe_field(tp, snd_nxt) - segment->end,
		.is_overtaken = after(probe_field(tp, rack.end_seq), segment->end),
	};
	const __u32 look_us = next_look_us(&watched);

	if (!last.at_ns || last.sacked || last.resent || last.is_queued ||
	    !setting(RTOR_KEY_COPY_TRIES) || segment->length > probe_field(tp, mss_cache))
		return TC_ACT_UNSPEC;
	if (is_deemed_lost(&watched)) {
		if (renew_copy(skb, sk, segment) && take_token(state->way, FOR_REPAIR))
			stand_in(skb, sk, state, segment, watched.age_us);
		return DISCARD;
	}
	if (!look_us)
		return TC_ACT_UNSPEC;
	return hold_again(skb, ticket, ticket.label + 1, last.at_ns + look_us * NSEC_PER_USEC);
}

#endif
