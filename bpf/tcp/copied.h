/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The algorithm's part in held copies, which bpf/copy sends behind the kernel's back: it chooses
 * their wait, and tells the base algorithm of the losses that they hide.
 */
#ifndef RTOR_TCP_COPIED_H
#define RTOR_TCP_COPIED_H

#include "learning.h"
#include "least_window.h"
#include "own_timer.h"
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
	state = copy_state_find(copy_key(sk));
	if (state && (!wanted || hook_is_gone(tp, state))) {
		copy_state_forget(copy_key(sk));
		state = NULL;
	}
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
	struct verdict verdict = ledger_settle(&state->ledger, duplicates_to_judge(state, now));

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

/*
 * An ACK that covers copied data may answer the original or the copy. It is the original's if it
 * comes too soon for the copy, or if the verdict finds no loss. If a DSACK comes with it, or none
 * can, or the last one is still undecided, the peer may be delaying its ACKs.
 */
static __always_inline struct lesson lesson_after_copy(const struct sock *sk,
						       struct copy_state *state,
						       const struct totals *now,
						       const struct ack *ack)
{
	struct lesson doubt = { .resent_after_us = state->wait_us ?: 1 };

	if (ack->latency_us && ack->latency_us < state->wait_us + least_rtt_us(sk) / 2)
		return (struct lesson){ .latency_us = ack->latency_us };
	if (!has_sack(sk))
		return doubt;
	if (unaccounted(&state->ledger.settled, now) <= 0) {
		doubt.latency_us = ack->latency_us ? ack->latency_us - state->wait_us : 0;
		return doubt;
	}
	if (state->late_us)
		return doubt;
	state->late_us = ack->latency_us;
	return (struct lesson){};
}

/* In place of take_lesson(). Out of line, so that other connections save no registers for it. */
static __out_of_line int copied_on_ack(struct sock *sk, struct thin *thin, struct copy_state *state,
				       const struct ack *ack, __u32 delivered)
{
	const struct totals now = totals_at_ack(sk, state);
	const struct tcp_sock *tp = tcp_sk(sk);

	/* A burst's last ACK is the one that a tail waits for. */
	const bool is_lone = ack->lone || (!tp->packets_out && !ack->sack_us);
	const bool was_protected = now.extras != state->ledger.settled.extras;
	struct verdict verdict = {};
	bool has_verdict;
	__u32 late_us = 0;

	if (state->kept_ssthresh && state->kept_ssthresh < tp->snd_ssthresh)
		tcp_sk(sk)->snd_ssthresh = state->kept_ssthresh;
	state->kept_ssthresh = 0;

	/* Until its recovery is over, the kernel may yet undo its cut. */
	has_verdict = awaits_verdict(&state->ledger) &&
		      after(tp->snd_una, state->ledger.due_after) &&
		      ca_state(sk) <= TCP_CA_Disorder;
	if (has_verdict) {
		verdict = give_verdict(sk, thin, state, &now);

		/* With later copies about, the DSACKs that cleared these may have been theirs. */
		late_us = verdict.losses || now.copies != state->ledger.settled.copies ?
				  0 :
				  state->late_us;
		state->late_us = 0;
	}
	ledger_follow(&state->ledger, &now, tp->snd_nxt);
	thin->awaits_verdict = awaits_verdict(&state->ledger);
	if (verdict.losses | thin->loss_rate)
		thin->loss_rate = next_loss_rate(thin->loss_rate, delivered, verdict.losses);

	if (thin->wants_dup)
		redundant_on_ack(sk, thin, state, ack,
				 &(struct news){ .delivered = delivered,
						 .losses = verdict.losses,
						 .has_verdict = has_verdict,
						 .was_protected = was_protected });
	if (late_us)
		teach(sk, thin, (struct lesson){ .latency_us = late_us });
	if (now.copies != state->acked)
		teach(sk, thin, lesson_after_copy(sk, state, &now, ack));
	else if (thin->is_thin || !tp->packets_out)
		teach(sk, thin,
		      (struct lesson){ .latency_us = ack->latency_us,
				       .lone = is_lone && !ack->resent,
				       .several = ack->several });
	if (!after(state->copied_end, tp->snd_una))
		state->acked = now.copies;
	return 0;
}

static __always_inline struct copy_state *copy_state_of(const struct sock *sk,
							const struct thin *thin)
{
	return THIN != THIN_NEVER && thin->is_copied ? copy_state_find(copy_key(sk)) : NULL;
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

/* A wait as long as stock TCP's gains nothing. */
static __always_inline bool is_worth_holding(const struct thin *thin, struct own_timer timer)
{
	return timer.floor_us < thin->own_floor_us &&
	       timer.rtt_us + timer.floor_us <= LONGEST_HOLD_US;
}

/* For the hook to start from, since it sees the first segment before any ACK can have come. */
static __always_inline void set_first_wait(const struct sock *sk, struct thin *thin,
					   struct floor floor)
{
	struct own_timer timer;

	if (!thin->learner.acks && floor.wait_us && floor.min_us < thin->own_floor_us)
		floor.wait_us = strangers_wait_us(tcp_sk(sk)->srtt_us >> 3);
	timer = own_timer(sk, thin, floor);
	thin->first_wait =
		is_worth_holding(thin, timer) ? to_units(timer.rtt_us + timer.floor_us) : 0;
}

__noinline int rtor_set_repeats(struct copy_state *state, const struct learner *learner,
				__u32 wait_us, bool is_learned)
{
	if (!state || !learner)
		return 0;
	state->repeat_us = wait_us;
	state->path_stalls = is_learned && path_stalls(learner, wait_us);
	state->tries = is_learned ? earned_tries(learner) : ~0;
	if (is_learned && repeat_wait_us(learner) > wait_us)
		state->repeat_us = at_most(repeat_wait_us(learner), LONGEST_HOLD_US);
	return 0;
}

static __always_inline void set_wait(const struct sock *sk, const struct thin *thin,
				     struct copy_state *state, struct floor floor)
{
	const struct own_timer timer = own_timer(sk, thin, floor);
	const __u32 wait_us = timer.rtt_us + timer.floor_us;
	struct resend resend = { 0, wait_us, wait_us, !tcp_sk(sk)->packets_out };

	/* The first wait holds until an ACK has shown whether the peer delays. */
	if (!thin->learner.acks && !thin->learner.look && floor.wait_us)
		return;
	state->wait_us = is_worth_holding(thin, timer) ? wait_us : 0;
	rtor_set_repeats(state, &thin->learner, wait_us, floor.wait_us);
	state->saving_us[0] = saving_us(sk, thin, &resend);
	resend.tries = 1;
	state->saving_us[1] = saving_us(sk, thin, &resend);
}

#endif
