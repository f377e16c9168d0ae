/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A held segment's wait is over. We have no reference to its socket and no lock, only an address.
 * So every read is a probe, and what counts is checked against the socket's cookie.
 */
#ifndef RTOR_COPY_RELEASE_H
#define RTOR_COPY_RELEASE_H

#include "handshake.h"
#include "policy/copy_rules.h"
#include "policy/copy_verdict.h"
#include "twin.h"

/* If the last ACK has turned out to be only late, the next may be as late. */
static __always_inline __u32 latest_wait_us(const struct copy_state *state)
{
	const struct suspicion *last = &state->suspicion;

	if (!state->wait_us)
		return state->repeat_us;
	if (!is_cleared(last) || last->latency_us <= state->wait_us)
		return state->wait_us;
	return at_most(with_guard(last->latency_us), LONGEST_HOLD_US);
}

static __always_inline bool last_is_unanswered(const struct tcp_sock *tp, __u64 now_ns)
{
	const __u64 rtt_ns = probe_field(tp, rtt_min.s[0].v) * NSEC_PER_USEC;

	return !probe_field(tp, sacked_out) && probe_field(tp, tcp_wstamp_ns) + rtt_ns < now_ns;
}

/* A lone message has no bundle to rely on, so its second copy makes up for the twin's delay. */
static __always_inline __u32 repeat_gap_us(const struct copy_state *state, __u32 turns,
					   __u32 outstanding)
{
	const __u32 gap_us = gap_after_us(turns, state->repeat_us);

	if (turns != 1 || outstanding != 1 || !has_twins_about(state))
		return gap_us;
	return gap_us - at_most(state->twin_us, gap_us / 2);
}

/* For a segment that waits behind an older one: when the ACK of that one's copy is due. */
static __always_inline __u64 next_news_ns(const struct copy_state *state, __u64 now_ns,
					  __u64 wait_ns)
{
	const __u64 age_ns = (__u32)(now_ns / NSEC_PER_USEC - state->sent_us) * NSEC_PER_USEC;

	return now_ns + wait_ns - (age_ns < wait_ns ? age_ns : 0);
}

static __always_inline int on_overdue(struct __sk_buff *skb, const struct sock *sk,
				      struct copy_state *state, const struct segment *segment,
				      struct ticket ticket)
{
	__u32 label = ticket.label;
	const __u32 snd_una = probe_field(tcp_sk(sk), snd_una), kind = label & LABEL_KIND;
	const __u32 turns = (label & LABEL_TURNS) + 1;
	const __u64 wait_ns = latest_wait_us(state) * NSEC_PER_USEC;
	const __u64 now_ns = ticket.now_ns;
	const struct transmission last = last_transmission(sk, segment->end - 1);
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 tries = at_most(setting(RTOR_KEY_COPY_TRIES), LABEL_TURNS);
	const struct overdue overdue = {
		.start = segment->seq - snd_una,
		.end = segment->end - snd_una,
		.sent_end = probe_field(tp, snd_nxt) - snd_una,
		.window_end = probe_field(tp, snd_wnd),
		.outstanding = probe_field(tp, packets_out),
		.is_tail = kind == KIND_TAIL,
		.was_copied = label & LABEL_COPIED,
		.is_early = turns == 1 && !last.resent &&
			    last.at_ns + wait_ns > now_ns + ROUTINE_US * NSEC_PER_USEC,
		.has_waited_again = label & LABEL_TURNS,
		.last_is_unanswered = last_is_unanswered(tp, now_ns),
		.has_sack = probe_bits(tp, rx_opt.sack_ok),
		.is_sacked = last.sacked,
		.just_resent = last.resent && last.at_ns + wait_ns > now_ns,
		.is_queued = last.is_queued,
		.path_stalls = state->path_stalls,
		.has_one_try = state->tries == 1,
		.is_outdated = last.resent && kind == KIND_NEW &&
			       probe_bits(inet_csk(sk), icsk_ca_state) == TCP_CA_Recovery,
	};
	const enum fate fate = fate_of(&overdue);

	/* The path's MTU may have shrunk. */
	if (fate == FATE_DISCARD || overdue.end <= 0 ||
	    segment->length > probe_field(tp, mss_cache) || !tries)
		return DISCARD;
	if (fate == FATE_FINISH_WAIT)
		return hold_again(skb, ticket, label, last.at_ns + wait_ns);
	if (fate == FATE_SEND) {
		const __u32 age_us =
			last.at_ns ? (now_ns - last.at_ns) / NSEC_PER_USEC : state->wait_us;
		__u8 path = state->detour.taken;

		if (!renew_copy(skb, sk, state, segment) || !take_token(state->way, FOR_REPAIR))
			return DISCARD;
		if (overdue.was_copied && overdue.start <= 0)
			path = choose_path(sk, state, age_us);
		if (send_copy(skb, state, segment, path, age_us))
			count_copy(sk, state,
				   overdue.was_copied ? state->saving_us[1] : state->saving_us[0]);
		label |= LABEL_COPIED;
	}
	if (turns >= tries || (label & LABEL_COPIED && turns >= state->tries))
		return DISCARD;
	if (fate == FATE_SEND)
		return hold_again(skb, ticket, label + 1,
				  now_ns + (repeat_gap_us(state, turns, overdue.outstanding) +
					    fin_delay_us(segment)) *
						   NSEC_PER_USEC);
	return hold_again(skb, ticket, label + 1,
			  overdue.just_resent ? last.at_ns + wait_ns :
						next_news_ns(state, now_ns, wait_ns));
}

static __always_inline int on_release(struct __sk_buff *skb)
{
	const __u32 kind = skb->tc_index & LABEL_KIND;
	struct copy_state *state;
	const struct sock *sk;
	struct segment segment;
	struct ticket ticket;
	__u32 snd_una;

	if (!check_out(skb) || !read_segment(skb, ETH_HLEN, &segment))
		return DISCARD;
	if (kind == KIND_HANDSHAKE)
		return on_handshake_overdue(skb, &segment, read_ticket(skb));
	state = copy_state_find(skb->mark);
	if (!state)
		return DISCARD;
	sk = (const void *)state->socket;
	snd_una = probe_field(tcp_sk(sk), snd_una);
	if (!after(segment.end, snd_una))
		return DISCARD;
	ticket = read_ticket(skb);
	if (!is_still_sending(sk, ticket.key) || !may_act(sk, ticket))
		return DISCARD;
	if (kind == KIND_TWIN)
		return on_twin_due(skb, sk, state, &segment, ticket);

	/* What is overdue already gets its turn, as the ACK of a copy restarts the kernel's timer.
	 */
	if (!(state->wait_us || ticket.label & LABEL_TURNS) ||
	    probe_field(inet_csk(sk), icsk_retransmits))
		return DISCARD;

	/* A tail has queued behind the rest, so it waits for as long as ACKs for those come. */
	if (kind == KIND_TAIL && snd_una != state->tail_una) {
		state->tail_una = snd_una;
		return hold_again(skb, ticket, ticket.label,
				  (probe_field(tcp_sk(sk), tcp_mstamp) + state->wait_us) *
					  NSEC_PER_USEC);
	}

	/* The exit does no segmentation offload, so this comes back to the entry in segments. */
	if (skb->gso_size && skb->ifindex == hook.exit)
		return bpf_redirect(hook.exit, 0);
	return on_overdue(skb, sk, state, &segment, ticket);
}

#endif
