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
static __always_inline void cut_window(struct sock *sk, const struct thin *thin, bool undone)
{
	struct tcp_sock *tp = tcp_sk(sk);
	__u32 ssthresh, least;

	if (USES_CONG_CONTROL)
		return;

	/* After an undo the window grows at once, but the cut is from the one that met the loss. */
	if (undone && tp->snd_cwnd > tp->prior_cwnd)
		tp->snd_cwnd = tp->prior_cwnd;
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

/* Of the needless copies, those that no lesson could settle. Lost ACKs account for the others. */
static __always_inline void pay_for_late_acks(struct learner *learner, struct copy_state *state,
					      const struct totals *now, __u32 needless)
{
	const __u32 due = at_most(state->late_copies, needless);

	if (setting(RTOR_KEY_THIN_LEARN))
		pay_for(learner, due);
	state->late_copies = at_most(state->late_copies - due,
				     (__u16)(now->copies - state->ledger.settled.copies));
}

/* Returns the losses. */
__noinline __u32 rtor_give_verdict(struct learner *learner, struct copy_state *state,
				   const struct totals *now)
{
	struct verdict verdict;
	struct totals judged;
	bool judges_stand_in;

	if (!learner || !state || !now)
		return 0;
	judged = totals_to_judge(state, *now);
	judges_stand_in = is_unjudged(&state->ledger, state->stood_in, state->ledger.due.copies);
	verdict = ledger_settle(&state->ledger, &judged);
	if (judges_stand_in && !verdict.losses)
		state->path_reorders = true;
	if (verdict.losses)
		count(RTOR_COPY_LOSS_EVENTS);
	if (state->would_have_moved && verdict.losses > 1) {
		state->detour.taken = ++state->detour.tried;
		count(RTOR_COPY_DETOURS);
	}
	state->would_have_moved = false;
	pay_for_late_acks(learner, state, now, verdict.needless);
	state->needless += verdict.needless;
	count_by(RTOR_COPY_NEEDLESS, verdict.needless);
	count_by(RTOR_THIN_NEEDLESS, verdict.needless);
	return verdict.losses;
}

/* What a verdict leaves to do. */
enum {
	LEARN_LATE_ACK = 1,
	CUT_WINDOW = 2,
	AFTER_UNDO = 4,
};

__noinline int rtor_judge_ack(struct thin *thin, struct copy_state *state, const struct ack *ack)
{
	struct news news = {};
	struct totals now;
	int duties = 0;

	if (!thin || !state || !ack)
		return 0;
	now = totals_at_ack(state, ack);
	news.extras = (__u16)(now.extras - state->ledger.settled.extras);

	/* Until its recovery is over, the kernel may yet undo its cut. */
	if (awaits_verdict(&state->ledger) && after(ack->snd_una, state->ledger.due_after) &&
	    ack->ca_state <= TCP_CA_Disorder) {
		news.has_verdict = true;
		news.judged = (__u16)(state->ledger.due.extras - state->ledger.settled.extras);
		news.paid = sent_again(&state->ledger.settled, &state->ledger.due) - news.judged;
		news.losses = rtor_give_verdict(&thin->learner, state, &now);

		/* The kernel may have cut for the same loss, but a copy can make it undo that. */
		if (news.losses && state->kernel_cut != CUT_MADE)
			duties = state->kernel_cut == CUT_UNDONE ? CUT_WINDOW | AFTER_UNDO :
								   CUT_WINDOW;
		state->kernel_cut = CUT_NONE;

		/* With later copies about, the DSACKs may have been theirs: it stays undecided. */
		if (news.losses)
			state->late_us = 0;
		if (state->late_us && now.copies == state->ledger.settled.copies)
			duties |= LEARN_LATE_ACK;
	}
	ledger_follow(&state->ledger, &now, ack->snd_nxt);
	thin->awaits_verdict = awaits_verdict(&state->ledger);
	if (news.losses | thin->loss_rate)
		thin->loss_rate = next_loss_rate(thin->loss_rate, ack->delivered, news.losses);
	if (thin->wants_dup)
		rtor_redundant_ack(state, ack, &news, thin->meets_queue);
	return duties;
}

/* Returns what teach() does. */
static __always_inline bool copied_on_ack(struct sock *sk, struct thin *thin,
					  struct copy_state *state, const struct ack *ack)
{
	const int duties = rtor_judge_ack(thin, state, ack);

	if (state->kept_ssthresh && state->kept_ssthresh < tcp_sk(sk)->snd_ssthresh)
		tcp_sk(sk)->snd_ssthresh = state->kept_ssthresh;
	state->kept_ssthresh = 0;
	if (duties & CUT_WINDOW && !probe_has_repaired(sk))
		cut_window(sk, thin, duties & AFTER_UNDO);
	return rtor_take_copied_lesson(thin, state, ack, duties & LEARN_LATE_ACK);
}

static __always_inline struct copy_state *copy_state_of(const struct sock *sk,
							const struct thin *thin)
{
	return THIN != THIN_NEVER && thin->is_copied ? own_copy_state(sk) : NULL;
}

static __always_inline bool all_is_judged(const struct sock *sk, const struct copy_state *state)
{
	const struct totals now = read_totals(sk, state);

	return !we_have_sent(&state->ledger.settled, &now);
}

static __always_inline void copied_on_state(const struct sock *sk, const struct thin *thin,
					    __u8 new_state)
{
	struct copy_state *state = copy_state_of(sk, thin);

	if (state && new_state > TCP_CA_Disorder)
		state->kernel_cut = CUT_MADE;
	else if (state && all_is_judged(sk, state))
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
	if (all_is_judged(sk, state) || (__u16)tp->total_retrans != state->ledger.settled.resent) {
		state->kernel_cut = CUT_UNDONE;
		return false;
	}
	state->kept_ssthresh = tp->snd_ssthresh;
	return true;
}

#endif
