/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The algorithm's part in held copies, which bpf/copy sends behind the kernel's back: it chooses
 * their wait, and tells the base algorithm of the losses that they hide.
 */
#ifndef RTOR_TCP_COPIED_H
#define RTOR_TCP_COPIED_H

#include "least_window.h"
#include "own_timer.h"
#include "policy/copy_verdict.h"
#include "state/copies.h"

/* Each algorithm defines it. */
static __always_inline __u32 base_ssthresh(struct sock *sk);

static __always_inline struct totals read_totals(const struct sock *sk,
						 const struct copy_state *state)
{
	return (struct totals){ state->sent, tcp_sk(sk)->total_retrans, tcp_sk(sk)->dsack_dups };
}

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
	if (thin->is_copied && !thin->awaits_verdict && !thin->is_thin &&
	    tp->packets_out > THIN_SEGMENTS)
		return NULL;
	state = copy_state_find(copy_key(sk));
	if (state && (!wanted || hook_is_gone(tp, state))) {
		copy_state_forget(copy_key(sk));
		state = NULL;
	}
	if (state && !thin->is_copied)
		state->ledger.settled = state->ledger.due = read_totals(sk, state);
	thin->is_copied = !!state;
	thin->awaits_verdict &= thin->is_copied;
	return state;
}

/* What the kernel does for a tail loss probe that made up for a loss. BBR takes no notice. */
static __always_inline void cut_window(struct sock *sk, const struct thin *thin, bool undone)
{
	struct tcp_sock *tp = tcp_sk(sk);
	__u32 ssthresh, least;

	if (USES_CONG_CONTROL)
		return;

	/* After an undo the window grows at once, but the cut is from the one that met the loss. */
	if (undone && tp->snd_cwnd > tp->prior_cwnd)
		tp->snd_cwnd = tp->prior_cwnd;
	least = least_window_of(sk, thin, 2, tp->snd_cwnd);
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

/* The kernel may have cut the window for the same loss, but a copy can also make it undo that. */
static __always_inline struct verdict give_verdict(struct sock *sk, const struct thin *thin,
						   struct copy_state *state,
						   const struct totals *now)
{
	struct verdict verdict = ledger_settle(&state->ledger, now);

	if (verdict.losses) {
		count(RTOR_COPY_LOSS_EVENTS);
		if (state->kernel_cut != CUT_MADE && !probe_has_repaired(sk))
			cut_window(sk, thin, state->kernel_cut == CUT_UNDONE);
	}
	state->kernel_cut = CUT_NONE;
	state->needless += verdict.needless;
	count_by(RTOR_COPY_NEEDLESS, verdict.needless);
	count_by(RTOR_THIN_NEEDLESS, verdict.needless);
	return verdict;
}

static __always_inline void learn_latency(struct thin *thin, const struct lesson *lesson)
{
	learn(&thin->learner, lesson, 0, thin->own_floor_us);
}

/*
 * An ACK that covers copied data may answer the original or the copy. It is the original's if it
 * comes too soon for the copy, or if the verdict finds no loss. If a DSACK comes with it, or none
 * can, or the last one is still undecided, the peer may be delaying its ACKs.
 */
static __always_inline void learn_after_copy(const struct sock *sk, struct thin *thin,
					     struct copy_state *state, const struct totals *now,
					     struct lesson *lesson)
{
	__u32 min_rtt_us = tcp_sk(sk)->rtt_min.s[0].v;

	if (lesson->latency_us && lesson->latency_us < state->wait_us + min_rtt_us / 2) {
		learn_latency(thin, &(struct lesson){ lesson->latency_us, .resent = 1 });
		return;
	}
	if (!has_sack(sk) || state->late_us || unaccounted(&state->ledger.settled, now) <= 0) {
		learn_from_doubt(&thin->learner);
		return;
	}
	state->late_us = lesson->resent ? 0 : lesson->latency_us;
}

/* In place of take_lesson(). Out of line, so that other connections save no registers for it. */
static __noinline int copied_on_ack(struct sock *sk, struct thin *thin, struct copy_state *state,
				    struct lesson *lesson, __u32 delivered)
{
	const struct totals now = read_totals(sk, state);
	const struct tcp_sock *tp = tcp_sk(sk);
	struct verdict verdict = {};
	__u32 late_us = 0;

	if (state->kept_ssthresh && state->kept_ssthresh < tp->snd_ssthresh)
		tcp_sk(sk)->snd_ssthresh = state->kept_ssthresh;
	state->kept_ssthresh = 0;

	/* Until its recovery is over, the kernel may yet undo its cut. */
	if (awaits_verdict(&state->ledger) && after(tp->snd_una, state->ledger.due_after) &&
	    ca_state(sk) <= TCP_CA_Disorder) {
		verdict = give_verdict(sk, thin, state, &now);
		late_us = verdict.losses ? 0 : state->late_us;
		if (now.copies == state->acked || late_us)
			state->late_us = 0;
	}
	ledger_follow(&state->ledger, &now, tp->snd_nxt);
	thin->awaits_verdict = awaits_verdict(&state->ledger);
	if (verdict.losses | thin->loss_rate)
		thin->loss_rate = next_loss_rate(thin->loss_rate, delivered, verdict.losses);

	/* A burst's last ACK is the one that a tail waits for. */
	lesson->lone |= !tp->packets_out && !lesson->sack_us;
	lesson->sack_us = 0;
	if (late_us)
		learn_latency(thin, &(struct lesson){ late_us, .resent = 1 });
	if (now.copies != state->acked)
		learn_after_copy(sk, thin, state, &now, lesson);
	else if (!lesson->resent && lesson->latency_us && (thin->is_thin || !tp->packets_out))
		learn_latency(thin, lesson);
	if (!after(state->copied_end, tp->snd_una))
		state->acked = now.copies;
	return 0;
}

static __always_inline struct copy_state *copy_state_of(const struct sock *sk,
							const struct thin *thin)
{
	return THIN != THIN_NEVER && thin->is_copied ? copy_state_find(copy_key(sk)) : NULL;
}

static __always_inline void copied_on_state(const struct sock *sk, const struct thin *thin,
					    __u8 new_state)
{
	struct copy_state *state = copy_state_of(sk, thin);

	if (state && new_state > TCP_CA_Disorder)
		state->kernel_cut = CUT_MADE;
	else if (state && (__u16)state->sent == state->ledger.settled.copies)
		state->kernel_cut = CUT_NONE;
}

/*
 * The kernel takes the DSACK of a copy for that of its own last resend, however long ago that was.
 * Returns whether this undo is such a mistake. The caller can keep the window, but not ssthresh.
 */
static __always_inline bool copied_on_undo(const struct sock *sk, const struct thin *thin)
{
	struct copy_state *state = copy_state_of(sk, thin);
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!state)
		return false;
	if ((__u16)state->sent == state->ledger.settled.copies ||
	    (__u16)tp->total_retrans != state->ledger.settled.resent) {
		state->kernel_cut = CUT_UNDONE;
		return false;
	}
	state->kept_ssthresh = tp->snd_ssthresh;
	return true;
}

/* A wait as long as stock TCP's gains nothing. */
static __always_inline void set_wait(const struct sock *sk, const struct thin *thin,
				     struct copy_state *state, struct floor floor)
{
	const struct own_timer timer = own_timer(sk, floor);
	const __u32 wait_us = timer.rtt_us + timer.floor_us;
	struct resend resend = { 0, wait_us, wait_us, !tcp_sk(sk)->packets_out };

	if (timer.floor_us >= thin->own_floor_us || wait_us > LONGEST_HOLD_US) {
		state->wait_us = 0;
		return;
	}
	state->wait_us = wait_us;
	state->saving_us[0] = saving_us(sk, thin, &resend);
	resend.tries = 1;
	state->saving_us[1] = saving_us(sk, thin, &resend);
}

#endif
