/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a thin stream must wait for an ACK before it may call a segment lost, as pure functions.
 *
 * The wait covers the slowest of the last few ACKs, and a peak that is remembered over hundreds. An
 * ACK later than both may waste a retransmission. While that stays within a budget, it is put down
 * to chance and soon forgotten; beyond the budget, each such ACK raises the peak by a step.
 *
 * A stream that often sends again before the ACK is in also waits for the SACK that would report a
 * loss. A timer that fired before that would resend the wrong segment.
 *
 * One kind of waste, a doubt, teaches nothing: the first ACK to arrive is the one for the
 * duplicate. Either the peer was still delaying the original's, or that was lost. So the next
 * segments get more time, and a peer that delays shows by how much. Linux hides its delay for 16
 * segments after a duplicate; but doubts then come in a rhythm, as lost ACKs do not, and that says
 * when to look.
 */
#ifndef RTOR_POLICY_ACK_DELAY_H
#define RTOR_POLICY_ACK_DELAY_H

#include <internal/flow.h>
#include <stdbool.h>

/* Each memory is the larger of two epochs of so many ACKs. */
#define RECENT_EPOCH 4
#define PEAK_EPOCH 256

/* One late ACK costs LATE_COST and every ACK repays 1, so the budget is 0.7%. */
#define LATE_COST 140
#define DEBT_ALLOWED (2 * LATE_COST)
#define DEBT_MAX (4 * LATE_COST)

/* In ACKs: how long a doubt is remembered, how long it brings more time, and the rhythm's slack. */
#define DOUBT_MEMORY 40
#define GLANCE_LENGTH 2
#define RHYTHM_SLACK 2

/* Linux delays an ACK by 40 ms, and a tick. */
#define USUAL_ACK_DELAY_US 44000

/* The share of ACKs that find a later segment outstanding, and the share that counts as often. */
#define OVERLAP_ALWAYS 65535
#define OVERLAP_OFTEN (OVERLAP_ALWAYS / 6)

/* Each piece of evidence halves the caution, and after this many none is left. */
#define EVIDENCE_ENOUGH 8

/* Half the least guard. */
#define ROUTINE_US 250

#define WAIT_AS_STOCK (~0U)

/* What one ACK of new data shows. */
struct lesson {
	__u32 latency_us; /* since the earliest segment that it covers was sent; 0 if unknown */
	__u32 sack_us;	  /* when the SACK of a later segment would have come instead; or 0 */
	__u32 resent;	  /* segments, since the last lesson */
	__u32 duplicates; /* that the peer has reported since then */
	bool lone;	  /* it covers one segment, so the peer was free to delay it */
};

static inline __u32 larger(const __u32 pair[2])
{
	return pair[0] > pair[1] ? pair[0] : pair[1];
}

static inline __u32 with_guard(__u32 latency_us)
{
	return latency_us + latency_us / 64 + 2 * ROUTINE_US;
}

static inline void add_debt(struct learner *learner, __s32 amount)
{
	__s32 debt = learner->debt + amount;

	learner->debt = debt < 0 ? 0 : debt > DEBT_MAX ? DEBT_MAX : debt;
}

static inline void remember(__u32 pair[2], __u32 latency_us, bool new_epoch)
{
	if (new_epoch) {
		pair[1] = pair[0];
		pair[0] = 0;
	}
	if (latency_us > pair[0])
		pair[0] = latency_us;
}

static inline bool is_on_the_beat(const struct learner *learner)
{
	return learner->doubt_age && learner->rhythm &&
	       (__u32)(learner->doubt_age - learner->rhythm + RHYTHM_SLACK) <= 2 * RHYTHM_SLACK;
}

static inline void learn_from_doubt(struct learner *learner)
{
	learner->repeats = is_on_the_beat(learner) ? learner->repeats % 128 + 1 : 0;
	learner->rhythm = learner->doubt_age;
	learner->doubt_age = 1;
}

static inline bool is_looking(const struct learner *learner)
{
	return (learner->doubt_age && learner->doubt_age <= GLANCE_LENGTH) ||
	       (learner->repeats && is_on_the_beat(learner));
}

/* The extra time that a look gives: the usual delay, and on every other repeat the longest. */
static inline __u32 look_us(const struct learner *learner, __u32 longest_us)
{
	return learner->repeats && learner->repeats % 2 == 0 ? longest_us : USUAL_ACK_DELAY_US;
}

static inline __u32 covered_us(const struct learner *learner)
{
	__u32 recent_us = larger(learner->recent_us), peak_us = larger(learner->peak_us);

	return recent_us > peak_us ? recent_us : peak_us;
}

static inline bool often_overlaps(const struct learner *learner)
{
	return learner->overlap >= OVERLAP_OFTEN;
}

/* Charges a late ACK. Returns how much of its latency the peak is to cover from now on, or 0. */
static inline __u32 admit(struct learner *learner, const struct lesson *lesson, __u32 tick_us,
			  __u32 stock_us)
{
	__u32 latency_us = lesson->latency_us, was_us = covered_us(learner);
	__u32 step_us = was_us + was_us / 4 + 2 * tick_us;

	if (learner->evidence < EVIDENCE_ENOUGH ||
	    latency_us <= with_guard(larger(learner->peak_us)) + tick_us / 2)
		return latency_us;
	if (latency_us <= with_guard(was_us) + tick_us / 2)
		return 0;
	if (lesson->lone && is_looking(learner)) {
		learner->doubt_age = 0;
		return latency_us;
	}

	/* Stock TCP would not have waited for this one either. */
	if (latency_us - was_us > stock_us + tick_us)
		return 0;

	/* With duplicates answered before it, this is the end of a stall and not its measure. */
	if (lesson->duplicates && lesson->resent > 1)
		return 0;
	add_debt(learner, LATE_COST);
	if (learner->debt <= DEBT_ALLOWED)
		return 0;
	return latency_us < step_us ? latency_us : step_us;
}

/* @tick_us is the timer's resolution, and @stock_us the floor that a connection starts from. */
static inline void learn(struct learner *learner, const struct lesson *lesson, __u32 tick_us,
			 __u32 stock_us)
{
	__u32 admitted_us, sack_us = lesson->resent ? 0 : lesson->sack_us;
	bool new_peak_epoch;

	/* Without timestamps, an ACK after a retransmission has no latency at all. */
	if (!lesson->latency_us || (lesson->resent && lesson->resent <= lesson->duplicates)) {
		learn_from_doubt(learner);
		return;
	}
	admitted_us = admit(learner, lesson, tick_us, stock_us);
	add_debt(learner, -1);
	if (learner->doubt_age)
		learner->doubt_age = (learner->doubt_age + 1) % DOUBT_MEMORY;
	if (lesson->lone && !lesson->resent && learner->evidence < EVIDENCE_ENOUGH)
		learner->evidence++;
	learner->overlap = (63 * learner->overlap + (sack_us ? OVERLAP_ALWAYS : 0)) / 64U;

	/* A SACK that is much later than the ACK is not worth waiting for. */
	if (sack_us > admitted_us + admitted_us / 2)
		sack_us = admitted_us + admitted_us / 2;
	new_peak_epoch = ++learner->acks % PEAK_EPOCH == 0;
	remember(learner->recent_us, lesson->latency_us, learner->acks % RECENT_EPOCH == 0);
	remember(learner->peak_us, admitted_us, new_peak_epoch);
	remember(learner->sack_us, sack_us, new_peak_epoch);
}

/* The latency up to which an ACK would leave the wait as it is; 0 if every ACK matters now. */
static inline __u32 routine_bound_us(const struct learner *learner)
{
	__u32 bound_us = larger(learner->peak_us) + ROUTINE_US;
	bool settled = learner->evidence == EVIDENCE_ENOUGH && !learner->doubt_age &&
		       !often_overlaps(learner);

	return settled && larger(learner->recent_us) <= bound_us ? bound_us : 0;
}

/*
 * In place of learn() for @count such ACKs in a row, with no retransmission or duplicate among
 * them.
 */
static inline void learn_routine(struct learner *learner, __u8 count, __u32 slowest_us)
{
	if (!count)
		return;
	add_debt(learner, -count);
	learner->acks += count;
	learner->overlap -= learner->overlap * (count < 64 ? count : 64) / 64U;
	remember(learner->recent_us, slowest_us, true);
	remember(learner->peak_us, slowest_us, learner->acks % PEAK_EPOCH < count);
}

/* From a send to its retransmission. @probes says that the timer would resend the newest. */
static inline __u32 learned_wait_us(const struct learner *learner, __u32 stock_us, bool probes)
{
	__u32 sack_us = probes && often_overlaps(learner) ? larger(learner->sack_us) : 0;
	__u32 wait_us = with_guard(sack_us > covered_us(learner) ? sack_us : covered_us(learner));

	if (!learner->evidence)
		return WAIT_AS_STOCK;
	if (is_looking(learner))
		wait_us += look_us(learner, stock_us);
	return wait_us + (learner->evidence < EVIDENCE_ENOUGH ? stock_us >> learner->evidence : 0);
}

/* @wait_us as a floor above @srtt_us, within the bounds. The upper one wins if they cross. */
static inline __u32 bounded_floor_us(__u32 wait_us, __u32 srtt_us, __u32 min_us, __u32 max_us)
{
	__u32 floor_us = wait_us > srtt_us ? wait_us - srtt_us : 0;

	floor_us = floor_us > min_us ? floor_us : min_us;
	return floor_us < max_us ? floor_us : max_us;
}

#endif
