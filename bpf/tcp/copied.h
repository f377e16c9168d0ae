/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The algorithm's part in held copies, which bpf/copy sends behind the kernel's back: it follows
 * the hook, and tells the base algorithm of the losses that they hide.
 */
#ifndef RTOR_TCP_COPIED_H
#define RTOR_TCP_COPIED_H

#include "copy_lessons.h"
#include "least_window.h"
#include "redundant.h"
#include "verdicts.h"

/* Each algorithm defines it. */
static __always_inline __u32 base_ssthresh(struct sock *sk);

/* The hook sees the end of nearly every write. If it misses two, it is gone or off the route. */
static __always_inline bool hook_is_gone(const struct tcp_sock *tp, struct copy_state *state)
{
	bool missed_before = after(state->missed_end, state->seen_end);

	if (tp->snd_nxt != tp->write_seq)
		return false;
	if (!after(tp->snd_una - 1, state->seen_end))
		state->missed_end = state->seen_end;
	else if (!missed_before)
		state->missed_end = tp->snd_nxt;
	return missed_before && after(tp->snd_una, state->missed_end) &&
	       after(state->missed_end, state->seen_end);
}

/* The connection's state, if it leaves by a hook. Bulk transfer does not pay for the look-up. */
static __always_inline struct copy_state *follow_hook(const struct sock *sk, struct thin *thin,
						      bool wanted)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct copy_state *state;

	thin->wants_copies = wanted;
	follow_dup_setting(thin);
	if (thin->is_copied && !thin->awaits_verdict && !thin->is_thin &&
	    tp->packets_out > THIN_SEGMENTS)
		return NULL;
	state = own_copy_state(sk);
	if (state && (!wanted || hook_is_gone(tp, state))) {
		copy_state_forget(sk);
		state = NULL;
	}
	thin->is_copied = !!state;
	thin->has_detour =
		state && (state->detour.tried || state->detour.taken || state->would_have_moved);
	thin->awaits_verdict &= thin->is_copied;
	return state;
}

/* What the kernel does for a tail loss probe that made up for a loss. BBR takes no notice. */
static __always_inline void cut_window(struct sock *sk, const struct thin *thin,
				       struct copy_state *state, __u32 cwnd_at_loss)
{
	struct tcp_sock *tp = tcp_sk(sk);
	__u32 ssthresh, least;

	if (USES_CONG_CONTROL)
		return;
	state->cut_end = tp->snd_nxt;
	tp->snd_cwnd = at_most(tp->snd_cwnd, cwnd_at_loss);
	least = least_window_of(sk, thin, 2, tp->snd_cwnd, window_needed(sk, thin));
	ssthresh = base_ssthresh(sk);
	if (ssthresh < least) {
		ssthresh = least;
		count(RTOR_THIN_WINDOW_KEPT);
	}
	tp->snd_ssthresh = ssthresh;
	tp->snd_cwnd_cnt = 0;
	if (tp->snd_cwnd > ssthresh)
		tp->snd_cwnd = ssthresh;
}

__noinline int rtor_count_findings(struct copy_state *state, const struct findings *found)
{
	__u32 needless;

	if (!state || !found)
		return 0;
	needless = found->cleared_copies;
	if (found->verdict == ORIGINAL_ARRIVED || found->verdict == ARRIVED_TWICE)
		needless += found->copies;
	if (needless) {
		state->needless += needless;
		count_by(RTOR_COPY_NEEDLESS, needless);
		count_by(RTOR_THIN_NEEDLESS, needless);
	}
	if (found->losses)
		count_by(RTOR_COPY_LOSS_EVENTS, found->losses);
	return 0;
}

/* See copy/detour.h. */
static __always_inline void leave_lossy_path(struct copy_state *state, const struct findings *found)
{
	if (state->would_have_moved && found->losses) {
		state->detour.taken = ++state->detour.tried;
		count(RTOR_COPY_DETOURS);
	}
	if (found->losses || (!state->suspicion.is_open && (__u16)state->sent == state->acked))
		state->would_have_moved = false;
}

/* Returns what teach() does. */
static __always_inline bool copied_on_ack(struct sock *sk, struct thin *thin,
					  struct copy_state *state, const struct ack *ack)
{
	struct findings found = {};
	bool tells;

	rtor_weigh_ack(&thin->learner, state, ack, &found);
	rtor_count_findings(state, &found);
	leave_lossy_path(state, &found);
	if (found.losses | thin->loss_rate)
		thin->loss_rate = next_loss_rate(thin->loss_rate, ack->delivered, found.losses);
	if (thin->wants_dup || state->answered)
		rtor_redundant_ack(state, ack, &found, thin->meets_queue);
	if (found.cut_from && !probe_has_repaired(sk))
		cut_window(sk, thin, state, found.cut_from);
	tells = rtor_take_copied_lesson(thin, state, ack, &found);
	state->una = ack->snd_una;
	thin->awaits_verdict =
		state->suspicion.is_open || (state->redundancy.steady && thin->is_thin);
	return tells;
}

static __always_inline struct copy_state *copy_state_of(const struct sock *sk,
							const struct thin *thin)
{
	return THIN != THIN_NEVER && thin->is_copied ? own_copy_state(sk) : NULL;
}

/* One cut is enough for all that is in flight, whoever makes it. */
static __always_inline void copied_on_state(const struct sock *sk, const struct thin *thin,
					    __u8 new_state)
{
	struct copy_state *state = new_state > TCP_CA_Disorder ? copy_state_of(sk, thin) : NULL;

	if (state)
		state->cut_end = tcp_sk(sk)->snd_nxt;
}

/* The echo of a copy's timestamp makes the kernel undo its cut for a real loss. We then cut. */
static __always_inline void copied_on_undo(const struct sock *sk, const struct thin *thin)
{
	struct copy_state *state = copy_state_of(sk, thin);

	if (state)
		state->cut_end = state->suspicion.is_open ? state->suspicion.seq : state->una;
}

#endif
