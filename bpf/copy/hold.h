/* SPDX-License-Identifier: GPL-2.0 */
/* A packet is leaving by the hooked device. Unless it becomes a bundle, it goes on as it came. */
#ifndef RTOR_COPY_HOLD_H
#define RTOR_COPY_HOLD_H

#include "policy/copy_rules.h"
#include "twin.h"

static __always_inline struct copy_state *state_of(__u32 key, struct sock *sk,
						   const struct segment *segment)
{
	struct copy_state *state = copy_state_find(key);
	static const struct copy_state blank;
	const struct flow *flow;
	__u32 rto_us;

	if (state)
		return state->socket == (__u64)sk ? state : NULL;

	bpf_map_update_elem(&rtor_copied, &key, &blank, BPF_NOEXIST);
	state = copy_state_find(key);
	if (!state) {
		count(RTOR_COPY_NO_MEMORY);
		return NULL;
	}

	/* Behind a qdisc we run without the socket's lock, so its algorithm may just have ended. */
	flow = flow_find(sk);
	if (!flow) {
		copy_state_forget(sk);
		return NULL;
	}
	state->socket = (__u64)sk;
	state->seen_end = state->copied_end = state->missed_end = segment->seq;
	state->bundled_from = state->bundled_end = state->twinned_end = segment->seq;
	state->una = state->cut_end = segment->seq;
	if (flow->thin.wants_dup)
		recall_losses(sk, state);
	if (tcp_sk(sk)->bytes_acked > 1)
		return state;

	rto_us = jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz);
	state->tries = allowed_tries(&flow->thin.learner);
	state->wait_us = state->repeat_us = from_units(flow->thin.first_wait);
	state->saving_us[0] = state->saving_us[1] =
		rto_us > state->wait_us ? rto_us - state->wait_us : 0;
	return state;
}

static __always_inline bool is_thin_for_copies(const struct tcp_sock *tp)
{
	__u32 unacked = tp->write_seq - tp->snd_una;

	return has_few_bytes(unacked, tp->packets_out, tp->sacked_out) ||
	       unacked <= THIN_SEGMENTS * tp->mss_cache;
}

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
static __always_inline bool tail_is_worth_holding(const struct tcp_sock *tp,
						  struct copy_state *state, __u32 now_us)
{
	if (now_us - state->tail_us > state->wait_us ||
	    (__u8)tp->data_segs_in != state->segments_in)
		state->tails = 0;
	else if (state->tails < TAILS_OF_BULK)
		state->tails++;
	state->tail_us = now_us;
	state->segments_in = tp->data_segs_in;
	return state->tails < TAILS_OF_BULK;
}

/*
 * The veth pair takes only packets with a link header, and the original must not get one. So on a
 * device that has none, the clone comes by here first. Another instance may have hooked it too.
 */
static __always_inline bool is_own_clone(const struct __sk_buff *skb)
{
	return !hook.link_header && is_ours(skb) && skb->priority == hook.entry;
}

static __always_inline int forward_clone(struct __sk_buff *skb)
{
	const __be16 protocol = skb->protocol;
	__u32 mtu = 0;

	/* A redirect reports no failure, so bpf_check_mtu() tells if the device is there. */
	if (bpf_check_mtu(skb, hook.entry, &mtu, 0, 0) < 0 ||
	    bpf_skb_change_head(skb, ETH_HLEN, 0) ||
	    bpf_skb_store_bytes(skb, 2 * ETH_ALEN, &protocol, sizeof(protocol), 0))
		return TC_ACT_SHOT;
	skb->priority = 0;
	return bpf_redirect(hook.entry, 0);
}

/* Counted back from write_seq, as seen_end may date from before gigabytes of bulk. */
static __always_inline bool is_new(const struct tcp_sock *tp, const struct copy_state *state,
				   const struct segment *segment)
{
	const __u32 write_seq = tp->write_seq;

	return write_seq - segment->end < write_seq - state->seen_end;
}

/*
 * Notes the segment. Returns its label, or -1 if it is the kernel's probe, or has passed another
 * hook on its way here.
 */
static __always_inline int label_for(const struct tcp_sock *tp, struct copy_state *state,
				     const struct segment *segment, bool is_tail)
{
	if (is_new(tp, state, segment)) {
		state->seen_end = segment->end;
		return is_tail ? KIND_TAIL : KIND_NEW;
	}
	if (is_tail || ca_state((const struct sock *)tp) != TCP_CA_Recovery ||
	    state->resends == (__u16)tp->total_retrans)
		return -1;
	state->resends = tp->total_retrans;
	return KIND_RESEND;
}

/* Returns the verdict. Out of line, so that other packets save no registers for it. */
static __out_of_line int on_departure(struct __sk_buff *skb, struct sock *sk, bool is_thin,
				      bool wants_dup)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u64 now_ns = tp->tcp_clock_cache;
	struct copy_state *state;
	struct segment segment;
	__u64 sent_ns;
	bool is_tail, timed_out;
	__u32 key, wait_us;
	int label;

	if (!read_segment(skb, hook.link_header, &segment) || segment.is_syn ||
	    tp->write_seq - segment.end >= tp->write_seq - tp->snd_una)
		return TC_ACT_UNSPEC;
	timed_out = inet_csk(sk)->icsk_retransmits;
	is_tail = !is_thin && segment.length && !timed_out && !is_last_repair(tp, &segment);
	if (is_tail && segment.end != tp->write_seq)
		return TC_ACT_UNSPEC;

	/* A device can be moved to another namespace, where our indexes mean other devices. */
	if (netns_cookie(sk) != hook.netns || is_encrypted_later(sk, hook.device) ||
	    !copies_are_on())
		return TC_ACT_UNSPEC;

	/*
	 * A firewall may have shifted the numbers, and then we could not renew them. Data that
	 * arrived while the packet was in an upper device's queue looks the same.
	 */
	if (segment.ack != tp->rcv_nxt) {
		count(RTOR_COPY_OUTDATED);
		return TC_ACT_UNSPEC;
	}

	/* TCP's own stamp, from which it times the ACK too. */
	sent_ns = skb->tstamp ?: now_ns;
	key = copy_key(sk) ?: bpf_get_socket_cookie(skb);
	state = state_of(key, sk, &segment);
	label = state ? label_for(tp, state, &segment, is_tail) : -1;
	if (label < 0 || timed_out)
		return TC_ACT_UNSPEC;
	state->handling = read_handling(skb);
	state->way = way_of(sk);
	if (wants_dup && label != KIND_RESEND) {
		const enum means means = choose_means(sk, state, &segment, is_thin);

		if (means && rtor_allow(state, skb->len - hook.link_header, TWINS_ADVANCE_NS))
			return protect(skb, sk, state, &segment,
				       new_ticket(key, KIND_TWIN, now_ns, sent_ns), means);
	}
	if (!state->wait_us ||
	    (is_tail && !tail_is_worth_holding(tp, state, sent_ns / NSEC_PER_USEC)))
		return TC_ACT_UNSPEC;
	if (is_tail)
		state->tail_una = tp->snd_una;
	wait_us = state->wait_us + fin_delay_us(&segment);
	hold(skb, new_ticket(key, label, now_ns, sent_ns + wait_us * NSEC_PER_USEC));
	return TC_ACT_UNSPEC;
}

#endif
