/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Twins. The clone of a segment is held only for a moment and then sent, before any sign of loss.
 * From then on it waits as a held copy. It is cloned before the original becomes a bundle, so it
 * gets through a path that drops those.
 */
#ifndef RTOR_COPY_TWIN_H
#define RTOR_COPY_TWIN_H

#include "bundle.h"
#include "state/peers.h"

static __always_inline void recall_losses(const struct sock *sk, struct copy_state *state)
{
	const struct peer_key address = peer_key_of(sk);
	const struct peer *peer = peer_find(&address);

	if (peer)
		state->redundancy.history = peer->history;
	state->marks = tcp_sk(sk)->delivered_ce;
}

/* For a new segment. Without SACK, the losses that twins hide would go unseen. */
static __always_inline enum means choose_means(const struct sock *sk, struct copy_state *state,
					       const struct segment *segment, bool is_thin)
{
	enum means means;

	if (!is_thin || segment->length - 1 >= at_most(tcp_sk(sk)->mss_cache, SMALL_SEGMENT))
		return MEANS_NONE;
	means = means_of(&state->redundancy, setting(RTOR_KEY_DUP_LINGER),
			 setting(RTOR_KEY_DUP_ALWAYS));
	if (means && !has_sack(sk)) {
		count(RTOR_DUP_NO_SACK);
		return MEANS_NONE;
	}
	return means && rtor_brake_allows(state->way, FOR_PRECAUTION) ? means : MEANS_NONE;
}

/* @ticket is due when the original leaves. Returns the verdict on that. */
static __always_inline int protect(struct __sk_buff *skb, struct sock *sk, struct copy_state *state,
				   const struct segment *segment, struct ticket ticket,
				   enum means means)
{
	int prefix;

	state->twinned_end = segment->end;
	state->twin_us = twin_delay_us(setting(RTOR_KEY_DUP_DELAY_US), least_rtt_us(sk));
	ticket.due_ns += state->twin_us * NSEC_PER_USEC;
	if (!hold(skb, ticket) || means == MEANS_TWINS)
		return TC_ACT_UNSPEC;
	prefix = bundle(skb, sk, state, segment, means);
	if (prefix <= 0)
		return prefix ? TC_ACT_SHOT : TC_ACT_UNSPEC;
	rtor_note_repeat(skb, state,
			 &(struct repeat){ { segment->seq - prefix, segment->seq },
					   ticket.key,
					   0,
					   hook.link_header,
					   segment->tcp_offset });

	/* The kernel has noted the old length for the qdisc, so it enters the device anew. */
	return bpf_redirect(hook.device, 0);
}

/*
 * If this host has dropped the original, TCP does not count it as sent, and would take its ACK for
 * a forgery. If it is still queued here, a twin would only add to that queue.
 */
static __always_inline bool has_left(const struct sock *sk, const struct segment *segment)
{
	return !after(segment->end, probe_field(tcp_sk(sk), snd_nxt)) &&
	       !last_transmission(sk, segment->seq).is_queued;
}

static __always_inline void send_twin(struct __sk_buff *skb, struct copy_state *state,
				      const struct segment *segment)
{
	note_clone(skb, state, segment, 0);
	__sync_fetch_and_add(&state->unanswered, 1);
	if (rtor_send_by_path(skb, state, state->detour.taken)) {
		count(RTOR_DUP_TWINS);
		count_extra_bytes(state, skb->len - ETH_HLEN);
	}
}

static __always_inline int on_twin_due(struct __sk_buff *skb, const struct sock *sk,
				       struct copy_state *state, const struct segment *segment,
				       struct ticket ticket)
{
	const __u32 wait_us = state->wait_us;

	if (has_left(sk, segment) && renew_twin(skb, sk, state, segment))
		send_twin(skb, state, segment);
	if (!wait_us)
		return DISCARD;
	return hold_again(skb, ticket, KIND_NEW,
			  ticket.now_ns + (wait_us + fin_delay_us(segment)) * NSEC_PER_USEC);
}

#endif
