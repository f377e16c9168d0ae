/* SPDX-License-Identifier: GPL-2.0 */
/* A packet is leaving by the hooked device: whether a clone of it is held, and as what. */
#ifndef RTOR_COPY_HOLD_H
#define RTOR_COPY_HOLD_H

#include "fate.h"
#include "queue.h"

/* The kernel sends a packet of the largest size at once, in the middle of a write. */
static __always_inline bool may_be_tail(const struct __sk_buff *skb, const struct tcp_sock *tp)
{
	return skb->gso_segs < tp->gso_segs;
}

/* The kernel resends the oldest segment of a burst, and nothing follows to show its loss. */
static __always_inline bool is_last_repair(const struct tcp_sock *tp, const struct segment *segment)
{
	return segment->seq == tp->snd_una && tp->snd_nxt == tp->write_seq;
}

/* A program that writes as fast as the path takes it has a tail after every write. */
static __always_inline bool tail_is_worth_holding(const struct tcp_sock *tp, struct copies *copies,
						  __u32 now_us)
{
	struct departures *left = &copies->left;

	if (now_us - left->tail_us > copies->orders.wait_us ||
	    (__u8)tp->data_segs_in != left->segments_in)
		left->tails = 0;
	else if (left->tails < TAILS_OF_BULK)
		left->tails++;
	left->tail_us = now_us;
	left->segments_in = tp->data_segs_in;
	return left->tails < TAILS_OF_BULK;
}

/*
 * The veth pair takes only packets with a link header, and the original must not get one. So on a
 * device that has none, the clone comes by here first. Another instance may have hooked it too.
 */
static __always_inline bool is_own_clone(const struct __sk_buff *skb)
{
	const struct hook *hook = !link_header && is_ours(skb) ? hook_of(skb) : NULL;

	return hook && skb->priority == hook->entry;
}

static __always_inline int forward_clone(struct __sk_buff *skb)
{
	const __be16 protocol = skb->protocol;
	const __u32 entry = skb->priority;
	__u32 mtu = 0;

	/* A redirect reports no failure, so bpf_check_mtu() tells if the device is there. */
	if (bpf_check_mtu(skb, entry, &mtu, 0, 0) < 0 || bpf_skb_change_head(skb, ETH_HLEN, 0) ||
	    bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &protocol, sizeof(protocol), 0))
		return TC_ACT_SHOT;
	skb->priority = 0;
	return bpf_redirect(entry, 0);
}

/* Returns whether the packet is of a kind that is held. */
static __always_inline bool read_departure(const struct __sk_buff *skb, const struct sock *sk,
					   bool is_thin, struct segment *segment, bool *is_tail)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!read_segment(skb, link_header, segment) || segment->is_syn ||
	    tp->write_seq - segment->end >= tp->write_seq - tp->snd_una)
		return false;
	*is_tail = !is_thin && segment->length && !inet_csk(sk)->icsk_retransmits &&
		   !is_last_repair(tp, segment);
	if (*is_tail && segment->end != tp->write_seq)
		return false;

	/* A container's packets pass the host's devices too, and still name their socket. */
	if (netns_cookie(sk) != netns_of_packet(skb) || is_encrypted_later(sk, skb->ifindex) ||
	    !copies_are_on())
		return false;

	/*
	 * A firewall may have shifted the numbers, and then we could not renew them. Data that
	 * arrived while the packet was in an upper device's queue looks the same.
	 */
	if (segment->ack != tp->rcv_nxt)
		count(RTOR_COPY_OUTDATED);
	return segment->ack == tp->rcv_nxt;
}

/*
 * Notes the segment. Returns its label, or -1 if it is the kernel's probe, or has passed another
 * hook on its way here.
 */
static __always_inline int label_for(const struct tcp_sock *tp, struct departures *left,
				     const struct segment *segment, bool is_tail)
{
	const __u32 write_seq = tp->write_seq;

	/* Counted back from write_seq, as seen_end may date from before gigabytes of bulk. */
	if (write_seq - segment->end < write_seq - left->seen_end) {
		left->seen_end = segment->end;
		return is_tail ? KIND_TAIL : KIND_NEW;
	}
	if (is_tail || ca_state((const struct sock *)tp) != TCP_CA_Recovery ||
	    left->resends == (__u16)tp->total_retrans)
		return -1;
	left->resends = tp->total_retrans;
	return KIND_RESEND;
}

/* @ticket is due when the original leaves. */
static __always_inline void hold_for_copy(struct __sk_buff *skb, const struct tcp_sock *tp,
					  struct copies *copies, const struct segment *segment,
					  struct ticket ticket)
{
	if (!copies->orders.tries ||
	    (ticket.label == KIND_TAIL &&
	     !tail_is_worth_holding(tp, copies, ticket.due_ns / NSEC_PER_USEC)))
		return;
	ticket.due_ns += (copies->orders.wait_us + fin_delay_us(segment)) * NSEC_PER_USEC;
	hold(skb, ticket);
}

#endif
