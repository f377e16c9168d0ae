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
	state = own_copy_state(sk);
	if (state && (!wanted || hook_is_gone(tp, state))) {
		copy_state_forget(sk);
		state = NULL;
	}
	thin->is_copied = !!state;
	thin->awaits_verdict &= thin->is_copied;
	return state;
}

/* What the kernel does for a tail loss probe that made up for a loss. BBR takes no notice. */
static __always_inline void cut_window(struct sock *sk, const struct thin *thin,
				       const struct copy_state *state, bool undone)
{
	struct tcp_sock *tp = tcp_sk(sk);
	__u32 ssthresh, least;

	if (USES_CONG_CONTROL)
		return;

	/* After an undo the window grows at once, but the cut is from the one that met the loss. */
	if (undone && tp->snd_cwnd > tp->prior_cwnd)
		tp->snd_cwnd = tp->prior_cwnd;
	least = least_window_of(sk, thin, 2, tp->snd_cwnd, window_needed(sk, thin, state));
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

	if (!learner || !state || !now)
		return 0;
	judged = totals_to_judge(state, *now);
	verdict = ledger_settle(&state->ledger, &judged);
	if (verdict.losses)
		count(RTOR_COPY_LOSS_EVENTS);
	pay_for_late_acks(learner, state, now, verdict.needless);
	state->needless += verdict.needless;
	count_by(RTOR_COPY_NEEDLESS, verdict.needless);
	count_by(RTOR_THIN_NEEDLESS, verdict.needless);
	return verdict.losses;
}

/*
 * The ACK is that of a later segment, which left before the copy, found no hole and was answered in
 * time. If it left within half a round trip, a slightly longer wait would have spared the copy, so
 * the ACK is simply taken for a late one.
 */
static __always_inline bool answers_later_segment(const struct ack *ack, __u32 waited_us)
{
	return ack->ca_state == TCP_CA_Open && ack->spread_us > ack->least_rtt_us / 2 &&
	       ack->spread_us < waited_us && ack->latency_us < ack->spread_us + waited_us;
}

/*
 * An ACK that covers copied data may also answer the original or the copy. It is the original's if
 * it comes too soon for the copy, or if the verdict finds no loss. If a DSACK comes with it, the
 * peer may be delaying its ACKs. A duplicate ACK shows a loss. Without one, we suspect a delay if
 * the peer has no SACK, or if the last such ACK is still undecided and this one is as late; after a
 * burst of loss, the later segment has waited less.
 */
static __always_inline struct lesson
lesson_after_copy(struct copy_state *state, const struct totals *now, const struct ack *ack)
{
	const __u8 copies = at_most((__u16)(now->copies - state->sent_before_ack), 0xff);
	const struct lesson loss = { .follows_loss = true };
	struct lesson doubt = { .is_doubt = true,
				.resends = copies,
				.waited_us = state->waited_us };

	if (answers_later_segment(ack, state->waited_us))
		return (struct lesson){ ack->latency_us, .resends = copies,
					.waited_us = state->waited_us, ack->spread_us };
	if (ack->latency_us && ack->latency_us < state->waited_us + ack->least_rtt_us / 2) {
		/* With a DSACK it answers the resend of an earlier segment. */
		if (now->duplicates != state->heard)
			return loss;
		return (struct lesson){ ack->latency_us, .resends = copies,
					.waited_us = state->waited_us };
	}
	if (!ack->has_sack)
		return ack->ca_state == TCP_CA_Open ? doubt : loss;
	if (unaccounted(&state->ledger.settled, now) <= 0) {
		doubt.latency_us = ack->latency_us ? ack->latency_us - state->waited_us : 0;
		return doubt;
	}
	state->late_copies = at_most(state->late_copies + copies, 0xff);

	/* A long stall can end in these states too, and has to be learned. */
	if ((ack->ca_state == TCP_CA_Disorder || ack->ca_state == TCP_CA_Recovery) &&
	    ack->latency_us < LONG_STALL_US)
		return loss;
	if (state->late_us && ack->latency_us >= state->late_us - state->late_us / 8)
		return doubt;
	state->late_us = ack->latency_us;
	return loss;
}

/* In place of rtor_take_lesson(). @is_cleared: state->late_us was the original's ACK after all. */
__noinline int rtor_take_copied_lesson(struct thin *thin, struct copy_state *state,
				       const struct ack *ack, bool is_cleared)
{
	struct totals now;
	bool tells = false;

	if (!thin || !state || !ack)
		return false;
	now = totals_of(state, ack->total_retrans, ack->dsack_dups);
	if (is_cleared) {
		tells = teach(thin, (struct lesson){ .latency_us = state->late_us });
		state->late_us = 0;
	}
	if (now.copies != state->acked) {
		tells |= teach_of_ack(thin, ack, lesson_after_copy(state, &now, ack));
	} else if (thin->is_thin || !ack->packets_out) {
		/* A burst's last ACK is the one that a tail waits for. */
		const bool is_lone = ack->lone || (!ack->packets_out && !ack->sack_us);

		tells |= teach_of_ack(thin, ack,
				      (struct lesson){ latency_from_twin_us(state, ack),
						       is_lone && !ack->resent,
						       .follows_loss = !!ack->resent,
						       .spread_us = ack->spread_us });
	}
	if (!after(state->copied_end, ack->snd_una))
		state->acked = now.copies;
	state->sent_before_ack = now.copies;
	return tells;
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
		rtor_redundant_ack(state, ack, &news);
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
		cut_window(sk, thin, state, duties & AFTER_UNDO);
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
	timer = own_timer(tcp_sk(sk)->srtt_us >> 3, thin, floor);
	thin->first_wait =
		is_worth_holding(thin, timer) ? to_units(timer.rtt_us + timer.floor_us) : 0;
}

static __always_inline void set_repeats(struct copy_state *state, const struct learner *learner,
					__u32 wait_us, bool is_learned)
{
	state->repeat_us = at_most(at_least(wait_us, is_learned ? repeat_wait_us(learner) : 0),
				   LONGEST_HOLD_US);
	state->path_stalls = is_learned && path_stalls(learner, wait_us);
	state->tries = allowed_tries(learner);
	state->spares_probes = is_learned && !affords_probes(learner);
}

__noinline int rtor_set_wait(struct copy_state *state, const struct thin *thin,
			     const struct floor *floor, const struct stock *stock)
{
	struct own_timer timer;
	__u32 wait_us;

	/* The first wait holds until an ACK has shown whether the peer delays. */
	if (!state || !thin || !floor || !stock ||
	    (!thin->learner.acks && !thin->learner.look && floor->wait_us))
		return 0;
	timer = own_timer(stock->srtt_us, thin, *floor);
	wait_us = timer.rtt_us + timer.floor_us;
	state->wait_us = is_worth_holding(thin, timer) ? wait_us : 0;
	state->saving_us[0] = saving_after_us(stock, thin, 0, wait_us);
	state->saving_us[1] = saving_after_us(stock, thin, 1, wait_us);
	if (thin->wants_dup)
		state->twin_saving_us = saving_after_us(stock, thin, 0, state->twin_us);
	set_repeats(state, &thin->learner, wait_us, floor->wait_us);
	return 0;
}

static __always_inline void set_wait(const struct sock *sk, const struct thin *thin,
				     struct copy_state *state, struct floor floor)
{
	const struct stock stock = read_stock(sk);

	rtor_set_wait(state, thin, &floor, &stock);
}

#endif
