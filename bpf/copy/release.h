/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A held segment's wait is over. We have no reference to its socket and no lock, only an address.
 * So every read is a probe, and what counts is checked against the socket's cookie.
 */
#ifndef RTOR_COPY_RELEASE_H
#define RTOR_COPY_RELEASE_H

#include "fate.h"
#include "queue.h"
#include "thin/gain.h"

/* If the last ACK has turned out to be only late, the next may be as late. */
static __always_inline __u32 latest_wait_us(const struct copies *copies)
{
	const __u32 late_us = copies->judged.suspicion.latency_us;

	return is_cleared(copies) ? at_least(with_guard(late_us), copies->orders.wait_us) :
				    copies->orders.wait_us;
}

static __always_inline bool last_is_unanswered(const struct tcp_sock *tp, __u64 now_ns)
{
	const __u64 rtt_ns = probe_field(tp, rtt_min.s[0].v) * NSEC_PER_USEC;

	return !probe_field(tp, sacked_out) && probe_field(tp, tcp_wstamp_ns) + rtt_ns < now_ns;
}

/* For a segment that waits behind an older one: when the ACK of that one's copy is due. */
static __always_inline __u64 next_news_ns(const struct copies *copies, __u64 now_ns, __u64 wait_ns)
{
	const __u64 age_ns = (__u32)(now_ns / NSEC_PER_USEC - copies->sent.at_us) * NSEC_PER_USEC;

	return now_ns + wait_ns - (age_ns < wait_ns ? age_ns : 0);
}

__noinline int rtor_count_copy(struct copies *copies, __u32 was_copied, __u32 age_us)
{
	const struct sock *sk = copies ? (const void *)copies->socket : NULL;
	struct early ours;
	__u32 saved_us;

	if (!copies)
		return 0;
	ours = early_now(sk, was_copied, was_copied ? copies->orders.wait_us : age_us);
	saved_us = rtor_saving_us(copies->socket, copies->orders.stock_floor_us,
				  &copies->orders.pace, &ours);
	count(RTOR_THIN_FIRED);
	copies->sent.sooner_us += saved_us;
	report_copy(sk, RTOR_COPY_SENT, saved_us);
	return 0;
}

/* Returns whether it may be tried again. @tries counts the oldest segment's earlier copies. */
static __always_inline bool send_copy(struct __sk_buff *skb, struct copies *copies,
				      const struct segment *segment, __u32 tries, __u32 age_us)
{
	const struct sock *sk = (const void *)copies->socket;
	const __u32 last_byte = probe_field(tcp_sk(sk), snd_nxt) - 1;
	const __u32 was_copied = skb->tc_index / LABEL_COPIED & 1;
	struct releases *sent = &copies->sent;

	/* It has no socket, so a qdisc may let it pass packets that the kernel's could not. */
	if (!renew_header(skb, copies, segment, last_transmission(sk, last_byte).is_queued) ||
	    !take_token(copies->left.way, FOR_REPAIR))
		return false;

	/* First, as the ACK may be back before the device returns. */
	sent->at_us = bpf_ktime_get_ns() / NSEC_PER_USEC;
	if (sent->copies == copies->judged.acked || after(segment->end, sent->copied_end))
		sent->copied_end = segment->end;
	sent->copies++;
	if (send_duplicate(skb, copies, segment,
			   (struct duplicate){ .waited_us = age_us,
					       .path = path_to_try(sk, copies, tries, age_us),
					       .is_copy = true }))
		rtor_count_copy(copies, was_copied, age_us);
	return true;
}

static __always_inline int on_overdue(struct __sk_buff *skb, struct copies *copies,
				      const struct segment *segment, struct ticket ticket)
{
	const struct sock *sk = (const void *)copies->socket;
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 snd_una = probe_field(tp, snd_una), kind = ticket.label & LABEL_KIND;
	const __u32 turns = (ticket.label & LABEL_TURNS) + 1;
	const __u32 most_turns = at_most(setting(RTOR_KEY_COPY_TRIES), LABEL_TURNS);
	const __u64 wait_ns = latest_wait_us(copies) * NSEC_PER_USEC, now_ns = ticket.now_ns;
	const struct transmission last = last_transmission(sk, segment->end - 1);
	const struct overdue overdue = {
		.start = segment->seq - snd_una,
		.end = segment->end - snd_una,
		.sent_end = probe_field(tp, snd_nxt) - snd_una,
		.window_end = probe_field(tp, snd_wnd),
		.outstanding = probe_field(tp, packets_out),
		.is_tail = kind == KIND_TAIL,
		.was_copied = ticket.label & LABEL_COPIED,
		.is_early = turns == 1 && !last.resent &&
			    last.at_ns + wait_ns > now_ns + NOISE_US * NSEC_PER_USEC,
		.has_waited_again = ticket.label & LABEL_TURNS,
		.last_is_unanswered = last_is_unanswered(tp, now_ns),
		.has_sack = probe_bits(tp, rx_opt.sack_ok),
		.is_sacked = last.sacked,
		.just_resent = last.resent && last.at_ns + wait_ns > now_ns,
		.is_queued = last.is_queued,
		.is_smooth = copies->orders.tries == ALL_TRIES,
		.is_superseded = last.resent && kind == KIND_NEW &&
				 probe_bits(inet_csk(sk), icsk_ca_state) == TCP_CA_Recovery,
	};
	const enum fate fate = fate_of(&overdue);
	__u64 next_ns;

	if (fate == FATE_DISCARD || overdue.end <= 0 || !fits_path(copies, segment) || !most_turns)
		return DISCARD;
	if (fate == FATE_FINISH_WAIT)
		return hold_again(skb, ticket, ticket.label, last.at_ns + wait_ns);
	if (fate == FATE_SEND) {
		if (!send_copy(skb, copies, segment,
			       overdue.was_copied && overdue.start <= 0 ? turns - 1 : 0,
			       (last.at_ns ? now_ns - last.at_ns : wait_ns) / NSEC_PER_USEC))
			return DISCARD;
		ticket.label |= LABEL_COPIED;
		next_ns = now_ns +
			  (gap_after_us(turns, copies->orders.wait_us) + fin_delay_us(segment)) *
				  NSEC_PER_USEC;
	} else {
		next_ns = overdue.just_resent ? last.at_ns + wait_ns :
						next_news_ns(copies, now_ns, wait_ns);
	}
	if (turns >= most_turns || (ticket.label & LABEL_COPIED && turns >= copies->orders.tries))
		return DISCARD;
	return hold_again(skb, ticket, ticket.label + 1, next_ns);
}

/* For a packet that is not acknowledged, and whose connection we may act for. */
static __always_inline int on_wait_over(struct __sk_buff *skb, struct copies *copies,
					const struct segment *segment, struct ticket ticket)
{
	const struct sock *sk = (const void *)copies->socket;
	const __u64 news_ns = (probe_field(tcp_sk(sk), delivered_mstamp) + copies->orders.wait_us) *
			      NSEC_PER_USEC;

	/* What is overdue already gets its turn, as a copy's ACK restarts the kernel's timer. */
	if (!(copies->orders.tries || ticket.label & LABEL_TURNS) ||
	    probe_field(inet_csk(sk), icsk_retransmits))
		return DISCARD;

	/* A tail has queued behind the rest, so it waits for as long as ACKs for those come. */
	if ((ticket.label & LABEL_KIND) == KIND_TAIL && news_ns > ticket.now_ns)
		return hold_again(skb, ticket, ticket.label, news_ns);

	if (needs_cutting(skb))
		return cut_into_segments(skb);
	return on_overdue(skb, copies, segment, ticket);
}

#endif
