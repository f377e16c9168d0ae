/* SPDX-License-Identifier: GPL-2.0 */
/* Gathers the evidence for policy/copy_verdict.h, and keeps a suspicion until it is settled. */
#ifndef RTOR_TCP_VERDICTS_H
#define RTOR_TCP_VERDICTS_H

#include "ack.h"
#include "policy/copy_verdict.h"
#include "policy/duplicates.h"
#include "state/copies.h"

/* What an ACK of new data has shown. It has no padding, which the verifier would find unset. */
struct findings {
	/* Of the segments that it covers. */
	__u32 verdict;
	__u32 copies;
	__u32 seq, excused;	 /* as in struct suspicion */
	__u32 age_us, waited_us; /* of the first that was copied */

	/* Of an earlier ACK, whose suspicion it has settled. */
	__u32 cleared_us; /* the latency of that ACK, if it was the original's */
	__u32 cleared_copies;
	__u32 losses, hidden; /* confirmed; and of those, made up for by redundancy */
	__u32 cut_from;	      /* the window that they met, unless it has been cut for them */
};

/* If ACKs return by another device, the ingress program hears nothing, and the kernel all. */
static __always_inline bool comes_with_dsack(const struct copy_state *state, const struct ack *ack)
{
	if (!state->reports)
		return ack->duplicates;
	return state->reported_with - ack->snd_una <= ack->snd_nxt - ack->snd_una;
}

static __always_inline struct answer read_answer(const struct copy_state *state,
						 const struct ack *ack)
{
	return (struct answer){
		.echo_age_us = state->has_old_clock ? NO_ECHO : ack->echo_age_us,
		.least_rtt_us = ack->least_rtt_us,
		.wait_us = state->wait_us ?: state->repeat_us,
		.has_dsack = comes_with_dsack(state, ack),
		.was_resent = ack->resent || ack->ca_state >= TCP_CA_Recovery,
		.fills_hole = 1 << ack->ca_state & (1 << TCP_CA_Disorder | 1 << TCP_CA_Recovery),
	};
}

/* These are global, so that the verifier goes through each once. */
__noinline int rtor_judge(const struct answer *answer)
{
	return answer ? judge(answer) : NOT_JUDGED;
}

__noinline __u32 rtor_take_acked_copies(struct copy_state *state, __u32 snd_una,
					struct duplicate *oldest)
{
	return state && oldest ? take_acked_copies(&state->duplicates, snd_una, oldest) : 0;
}

__noinline int rtor_was_repeated(const struct copy_state *state, __u32 byte)
{
	return state && was_repeated(&state->duplicates, byte);
}

static __always_inline void judge_copies(struct copy_state *state, const struct ack *ack,
					 struct findings *found)
{
	struct answer answer = read_answer(state, ack);
	struct duplicate copy = {};

	found->copies = rtor_take_acked_copies(state, ack->snd_una, &copy);
	found->waited_us = from_units(copy.waited);
	answer.first_age_us = ack->at_us - copy.at_us;
	answer.age_us = found->age_us = answer.first_age_us + found->waited_us;
	answer.last_age_us = at_most(ack->at_us - state->sent_us, answer.first_age_us);
	answer.is_alone = !after(ack->snd_una, state->copied_end);

	/* In bulk transfer we may have skipped the ACK that covered it. */
	if (found->copies && (answer.was_resent || answer.age_us <= ack->latency_us + ROUTINE_US))
		found->verdict = rtor_judge(&answer);
	found->seq = copy.seq;
	found->excused = answer.was_resent;
}

/* If DSACKs come back at all, a bundle that draws none has filled a hole. */
static __always_inline void judge_twins(const struct copy_state *state, const struct ack *ack,
					struct findings *found)
{
	struct answer answer = read_answer(state, ack);
	const bool is_bundle = range_has(state->bundled_from, state->bundled_end, ack->snd_una - 1);
	__u32 delay_us = state->twin_us;

	answer.is_alone = ack->lone;
	answer.fills_hole |= is_bundle;
	answer.overtakes = state->overtaken_for;

	/* The next segment's bundle may have left before the twin. */
	found->excused = is_bundle && !ack->lone && ack->spread_us < delay_us;
	if (found->excused)
		delay_us = ack->spread_us;
	answer.age_us = ack->latency_us;
	answer.first_age_us = answer.last_age_us = ack->latency_us - delay_us;
	found->seq = state->una;
	if (state->reports && !answer.was_resent && ack->latency_us > delay_us &&
	    rtor_was_repeated(state, state->una))
		found->verdict = rtor_judge(&answer);
}

/* Until its recovery is over, the kernel may yet undo its cut. */
static __always_inline void settle(const struct learner *learner, struct copy_state *state,
				   const struct ack *ack, struct findings *found)
{
	struct suspicion *open = &state->suspicion;

	if (!state->reports)
		open->dsacks += at_most(ack->duplicates, 0x7f);
	if (is_cleared(open)) {
		found->cleared_us = open->copies ? open->latency_us : 0;
		found->cleared_copies = open->copies;
		if (!open->copies)
			state->overtaken_for = 0xff;
	} else if (ack->at_us - open->at_us >= covered_us(learner) &&
		   ack->ca_state <= TCP_CA_Disorder) {
		found->losses = open->losses;
		found->hidden = open->hidden;
		if (open->losses && !range_has(open->seq, ack->snd_nxt, state->cut_end - 1))
			found->cut_from = open->cwnd;
	} else {
		return;
	}
	open->is_open = false;
}

/* One suspicion is open at a time. Further losses meanwhile stand or fall with it. */
static __always_inline void suspect(struct suspicion *open, const struct ack *ack,
				    const struct findings *found)
{
	const bool is_lost = found->verdict == ORIGINAL_LOST;

	if (!is_lost && (found->verdict != UNDECIDED || open->is_open))
		return;
	if (!open->is_open || !open->losses)
		*open = (struct suspicion){ found->seq,
					    ack->at_us,
					    found->age_us,
					    ack->cwnd,
					    .is_open = true,
					    .copies = at_most(found->copies, 0xff),
					    .excused = found->excused };
	open->losses += is_lost;
	open->hidden += is_lost && !found->copies;
}

__noinline int rtor_weigh_ack(const struct learner *learner, struct copy_state *state,
			      const struct ack *ack, struct findings *found)
{
	if (!learner || !state || !ack || !found)
		return 0;
	if (state->suspicion.is_open)
		settle(learner, state, ack, found);
	if ((__u16)state->sent != state->acked)
		judge_copies(state, ack, found);
	if (!found->copies && has_twins_about(state))
		judge_twins(state, ack, found);
	suspect(&state->suspicion, ack, found);
	if (!after(state->copied_end, ack->snd_una))
		state->acked = state->sent;
	state->overtaken_for -= !!state->overtaken_for;
	return 0;
}

#endif
