/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A held segment's wait is over. We have no reference to its socket and no lock, only an address.
 * So every read is a probe, and what counts is checked against the socket's cookie.
 */
#ifndef RTOR_COPY_RELEASE_H
#define RTOR_COPY_RELEASE_H

#include <linux/pkt_cls.h>

#include "policy/copy_rules.h"
#include "queue.h"
#include "state/events.h"

/* Unlike a drop, this does not show in the tools that trace lost packets. */
#define DISCARD TC_ACT_STOLEN

#define SENDING_STATES                                                                 \
	(1 << BPF_TCP_ESTABLISHED | 1 << BPF_TCP_CLOSE_WAIT | 1 << BPF_TCP_FIN_WAIT1 | \
	 1 << BPF_TCP_CLOSING | 1 << BPF_TCP_LAST_ACK)

/* After a real timeout, the kernel goes on alone. */
static __always_inline bool still_wants_copies(const struct sock *sk, __u32 key)
{
	return (__u32)probe_field(sk, __sk_common.skc_cookie.counter) == key &&
	       1U << probe_field(sk, __sk_common.skc_state) & SENDING_STATES &&
	       !probe_field(inet_csk(sk), icsk_retransmits) && setting(RTOR_KEY_ENABLED) &&
	       setting(RTOR_KEY_COPIES);
}

static __always_inline int hold_again(struct __sk_buff *skb, __u32 key, __u32 label, __u64 due_ns)
{
	const struct ticket ticket = { key, label, bpf_ktime_get_ns(), due_ns };

	return check_in(skb, ticket, skb->len) ? bpf_redirect(hook.entry, 0) : DISCARD;
}

static __always_inline void count_copy(const struct sock *sk, struct copy_state *state,
				       __u32 saved_us)
{
	count(RTOR_COPY_SENT);
	count_thin_saving(saved_us);
	state->saved_us += saved_us;
	if (somebody_listens())
		emit(sk, EVENT_RETRANSMIT, DETAIL_COPY, 0, saved_us);
}

static __always_inline void send_copy(struct __sk_buff *skb, struct copy_state *state,
				      const struct segment *segment, bool again)
{
	set_handling(skb, state->handling);
	skb->tc_index = 0;

	/* First, as the ACK may be back before the device returns. */
	if ((__u16)state->sent == state->acked || after(segment->end, state->copied_end))
		state->copied_end = segment->end;
	__sync_fetch_and_add(&state->sent, 1);

	if (clear_ect(skb) && !bpf_clone_redirect(skb, hook.device, 0))
		count_copy((const void *)state->socket, state,
			   again ? state->saving_us[1] : state->saving_us[0]);
	else
		count(RTOR_COPY_FAILED);
}

static __always_inline int on_overdue(struct __sk_buff *skb, struct copy_state *state,
				      const struct segment *segment, __u32 label, __u32 snd_una)
{
	const struct sock *sk = (const void *)state->socket;
	const __u64 wait_ns = state->wait_us * NSEC_PER_USEC, now_ns = bpf_ktime_get_ns();
	const struct transmission last = last_transmission(sk, segment->end - 1);
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 key = skb->mark, tries = setting(RTOR_KEY_COPY_TRIES);
	const struct overdue overdue = {
		.start = segment->seq - snd_una,
		.end = segment->end - snd_una,
		.sent_end = probe_field(tp, snd_nxt) - snd_una,
		.window_end = probe_field(tp, snd_wnd),
		.outstanding = probe_field(tp, packets_out),
		.is_tail = label & LABEL_TAIL,
		.was_copied = label & LABEL_COPIED,
		.has_sack = probe_bits(tp, rx_opt.sack_ok),
		.is_sacked = last.sacked,
		.just_resent = last.resent && last.at_ns + wait_ns > now_ns,
		.is_queued = last.is_queued,
		.is_outdated = last.resent && !(label & (LABEL_RESEND | LABEL_TAIL)),
	};
	const enum fate fate = fate_of(&overdue);

	/* The path's MTU may have shrunk. */
	if (fate == FATE_DISCARD || segment->length > probe_field(tp, mss_cache) || !tries)
		return DISCARD;
	if (fate == FATE_SEND) {
		send_copy(skb, state, segment, overdue.was_copied);
		label |= LABEL_COPIED;
	}
	if ((label & LABEL_TURNS) + 1 >= (tries < LABEL_TURNS ? tries : LABEL_TURNS))
		return DISCARD;
	return hold_again(skb, key, label + 1,
			  (overdue.just_resent ? last.at_ns : now_ns) + wait_ns);
}

static __always_inline int on_release(struct __sk_buff *skb)
{
	struct copy_state *state = copy_state_find(skb->mark);
	const __u32 label = check_out(skb, skb->len);
	const struct tcp_sock *tp;
	struct segment segment;
	__u32 snd_una;

	if (!state || !read_segment(skb, ETH_HLEN, &segment))
		return DISCARD;
	tp = (const void *)state->socket;
	snd_una = probe_field(tp, snd_una);
	if (!after(segment.end, snd_una) || !state->wait_us ||
	    !still_wants_copies((const void *)tp, skb->mark))
		return DISCARD;

	/* A tail has queued behind the rest, so it waits for as long as ACKs for those come. */
	if (label & LABEL_TAIL && snd_una != state->tail_una) {
		state->tail_una = snd_una;
		return hold_again(skb, skb->mark, label,
				  (probe_field(tp, tcp_mstamp) + state->wait_us) * NSEC_PER_USEC);
	}

	/* The exit does no segmentation offload, so this comes back to the entry in segments. */
	if (skb->gso_size && skb->ifindex == hook.exit) {
		skb->tc_index = label;
		return bpf_redirect(hook.exit, 0);
	}
	return on_overdue(skb, state, &segment, label, snd_una);
}

#endif
