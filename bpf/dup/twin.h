/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Twins. The clone of a segment is held only for a moment and then sent, before any sign of loss.
 * From then on it waits as a held copy. It is cloned before the original becomes a bundle, so it
 * gets through a path that drops those.
 */
#ifndef RTOR_DUP_TWIN_H
#define RTOR_DUP_TWIN_H

#include "bundle.h"

/* For new data. Without SACK, the losses that twins hide would go unseen. */
static __always_inline enum level choose_level(const struct __sk_buff *skb, const struct sock *sk,
					       const struct copies *copies, struct twins *twins,
					       const struct segment *segment)
{
	const enum level level = level_of(&twins->judged.path, setting(RTOR_KEY_DUP_LINGER),
					  setting(RTOR_KEY_DUP_ALWAYS));
	const __u32 headers = skb->len - link_header - segment->length;

	if (!level || !segment->length)
		return LEVEL_NONE;
	if (!has_sack(sk)) {
		count(RTOR_DUP_NO_SACK);
		return LEVEL_NONE;
	}
	if (!rtor_brake_allows(copies->left.way, FOR_PRECAUTION) ||
	    !rtor_spend(twins, segment->length + at_least(skb->gso_segs, 1) * headers,
			TWINS_ADVANCE_NS))
		return LEVEL_NONE;
	return segment->length > at_most(tcp_sk(sk)->mss_cache, SMALL_SEGMENT) ? LEVEL_TWINS :
										 level;
}

/* @ticket is due when the original leaves. Returns the verdict on that. */
static __always_inline int protect(struct __sk_buff *skb, struct sock *sk, struct copies *copies,
				   struct twins *twins, const struct segment *segment,
				   struct ticket ticket, enum level level)
{
	int prefix;

	twins->left.end = segment->end;
	twins->left.delay_us = twin_delay_us(setting(RTOR_KEY_DUP_DELAY_US), least_rtt_us(sk));
	ticket.label = KIND_TWIN;
	ticket.due_ns += twins->left.delay_us * NSEC_PER_USEC;
	if (!hold(skb, ticket) || level == LEVEL_TWINS)
		return TC_ACT_UNSPEC;
	prefix = bundle(skb, sk, twins, segment, level);
	if (prefix <= 0)
		return prefix ? TC_ACT_SHOT : TC_ACT_UNSPEC;
	meter_add_extra(copies->batch, 0, prefix);
	rtor_note_repeat(skb, copies,
			 &(struct repeat){ { .range = { segment->seq - prefix, segment->seq } },
					   ticket.key,
					   link_header,
					   segment->tcp_offset });

	/* The kernel has noted the old length for the qdisc, so it enters the device anew. */
	return bpf_redirect(skb->ifindex, 0);
}

static __always_inline void send_twin(struct __sk_buff *skb, struct copies *copies,
				      struct twins *twins, const struct segment *segment)
{
	const struct sock *sk = (const void *)copies->socket;
	const __u32 snd_nxt = probe_field(tcp_sk(sk), snd_nxt);

	/*
	 * If this host has dropped the original, TCP does not count it as sent, and would take its
	 * ACK for a forgery. If it is still queued here, a twin would only add to that queue.
	 */
	if (after(segment->end, snd_nxt) || last_transmission(sk, segment->seq).is_queued)
		return;

	/* It is close behind any later segment, so slight reordering is enough to overtake that. */
	if (!renew_header(skb, copies, segment, snd_nxt - segment->end))
		return;
	twins->sent.count++;
	if (!send_duplicate(skb, copies, segment,
			    (struct duplicate){ .path = current_path(copies) }))
		return;
	twins->sent.bytes += skb->len - ETH_HLEN;
	count(RTOR_DUP_TWINS);
	count_by(RTOR_DUP_BYTES, skb->len - ETH_HLEN);
}

static __always_inline int on_twin_due(struct __sk_buff *skb, struct copies *copies,
				       struct twins *twins, const struct segment *segment,
				       struct ticket ticket)
{
	if (needs_cutting(skb))
		return cut_into_segments(skb);
	if (!fits_path(copies, segment))
		return DISCARD;
	send_twin(skb, copies, twins, segment);
	if (!copies->orders.tries)
		return DISCARD;
	return hold_again(skb, ticket, KIND_NEW,
			  ticket.now_ns +
				  (copies->orders.wait_us + fin_delay_us(segment)) * NSEC_PER_USEC);
}

/*
 * Returns whether a DSACK shows that a whole segment arrived twice. A bundle's comes with the ACK
 * of the next segment, and proves nothing.
 */
static __always_inline bool dup_on_dsack(const struct copies *copies, struct twins *twins,
					 struct range range, __u32 segments, __u32 ack)
{
	if (range_has(twins->left.bundled, range.end) && after(ack, range.end) &&
	    after(ack, snd_una_of(copies)))
		return false;
	if (unanswered(twins) > 0)
		twins->answered += at_most(segments, unanswered(twins));
	return true;
}

#endif
