/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a thin stream waits for an ACK before it calls a segment lost, as pure functions.
 *
 * The wait covers the last two ACKs, and the jitter while that is high. It also covers the slowest
 * of the last few hundred, unless that was later than usual by more than an allowance. An account
 * sets the allowance: ACKs earn needless resends at a fixed rate, late ones pay for those that they
 * drew, and the allowance grows as the balance falls. So the waste settles at that rate, or at none
 * on a smooth path. While the account is overdrawn we wait as stock TCP does.
 *
 * A resend can hide how late an ACK would have been, because the peer answers a duplicate at once.
 * We call that a doubt: either the peer was delaying its ACK, or the ACK was lost. To find out we
 * look, by waiting longer for a few ACKs, and look less often while we find nothing.
 */
#ifndef RTOR_POLICY_ACK_DELAY_H
#define RTOR_POLICY_ACK_DELAY_H

#include <internal/learner.h>
#include <stdbool.h>

#include "bounded.h"

/* A slow ACK is remembered to the end of its period, and through the next. */
#define PERIOD_ACKS 192
#define MOST_ACKS (8 * PERIOD_ACKS)

/* The account counts in ACKs. What they earn leaves room under 1% for learning a path. */
#define RESEND 144
#define MOST_SAVINGS (6 * RESEND)
#define OVERDRAFT (6 * RESEND)
#define MOST_DEBT (12 * RESEND)

/* Linux sends 16 ACKs at once when a connection starts, and again after each duplicate. */
#define CONVINCING_ACKS 17

/* Linux and Windows delay an ACK by 40 ms, and a tick. Others take 100 to 250 ms. */
#define TICK_US 4000
#define USUAL_ACK_DELAY_US (40000 + TICK_US)
#define LONGEST_ACK_DELAY_US 260000
#define FIRST_ALLOWANCE_US (USUAL_ACK_DELAY_US + TICK_US)

#define ROUTINE_US 250	  /* a difference between latencies that does not matter */
#define TIMESTAMP_US 1000 /* what timing an ACK by its timestamp may add */

/* What one ACK of new data shows. It has no padding, which the verifier would find unset. */
struct lesson {
	__u32 latency_us;  /* since the earliest segment that it covers was sent; 0 if unknown */
	__u8 lone;	   /* it covers one segment, so the peer was free to delay it */
	__u8 is_doubt;	   /* then its latency counts from the resend */
	__u8 resends;	   /* of ours, before it came */
	__u8 follows_loss; /* after which Linux's ACKs are quick again, so a look has to pause */
	__u32 waited_us;   /* before the first resend */
	__u32 spread_us;   /* from the first segment that it covers to the last; 0 within a burst */
};

static inline __u32 with_guard(__u32 latency_us)
{
	return latency_us + latency_us / 64 + 2 * ROUTINE_US;
}

static inline __u32 longer_us(const __u16 pair[2])
{
	return from_units(at_least(pair[0], pair[1]));
}

static inline __u32 recent_us(const struct learner *learner)
{
	return longer_us(learner->recent);
}

static inline __u32 usual_us(const struct learner *learner)
{
	return from_units(at_most(learner->recent[0], learner->recent[1] ?: LONGEST_UNITS));
}

static inline __u32 slowest_us(const struct learner *learner)
{
	return at_least(longer_us(learner->slowest), recent_us(learner));
}

static inline __u32 allowance_us(const struct learner *learner)
{
	return (__u32)(MOST_SAVINGS - learner->balance) * FIRST_ALLOWANCE_US / MOST_SAVINGS;
}

/* As in RFC 6298. A run of stalls makes it high, and so does a peer that answers on a slow tick. */
static inline __u32 jitter_us(const struct learner *learner)
{
	return 4 * from_units(learner->lateness);
}

static inline __u32 high_jitter_us(const struct learner *learner)
{
	return jitter_us(learner) > FIRST_ALLOWANCE_US ? jitter_us(learner) : 0;
}

/* The fewer ACKs have been seen, the likelier is a slower one, so there is a margin for it. */
static inline __u32 covered_us(const struct learner *learner)
{
	const __u32 base_us = usual_us(learner), seen_us = longer_us(learner->covered);
	const __u32 late_us = seen_us - at_most(with_guard(base_us), seen_us);
	const __u32 margin_us = late_us * PERIOD_ACKS / (learner->acks + 1);
	const __u32 past_us = at_most(seen_us + margin_us, base_us + allowance_us(learner));
	const __u32 now_us = at_most(base_us + high_jitter_us(learner), slowest_us(learner));

	return at_least(at_least(seen_us, past_us), at_least(recent_us(learner), now_us));
}

static inline void pay_for(struct learner *learner, __u16 resends)
{
	learner->balance -= at_most((__u64)RESEND * resends, learner->balance + MOST_DEBT);
}

static inline void grow_older(struct learner *learner, __u8 acks)
{
	learner->balance += at_most(acks, MOST_SAVINGS - learner->balance);
	learner->acks += acks;
	if (learner->acks % PERIOD_ACKS >= acks)
		return;
	learner->acks -= learner->acks >= MOST_ACKS ? PERIOD_ACKS : 0;
	learner->covered[1] = learner->covered[0];
	learner->slowest[1] = learner->slowest[0];
	learner->covered[0] = learner->slowest[0] = 0;
}

static inline bool is_looking(const struct learner *learner)
{
	return learner->look && !learner->pause;
}

/* Most looks allow only for the usual delay, since on a path that loses ACKs they find nothing. */
static inline bool is_modest_look(const struct learner *learner)
{
	return learner->doubts % 32 == 2;
}

/* Linux shows its delay only after its quick ACKs. Lost ACKs seldom come two in a row. */
static inline void note_doubt(struct learner *learner)
{
	learner->look = ++learner->doubts == 1 || learner->was_doubt ? 2 : 0;
	if (is_modest_look(learner) || learner->doubts % 64 == 3)
		learner->look = CONVINCING_ACKS + 1;
	learner->was_doubt = true;
	learner->pause = 0;
}

/*
 * An ACK of several segments is slow for the first alone. Either that one's ACK was lost, which
 * says nothing of the peer, or the peer was delaying it, and then its last ACK was slow too.
 */
static inline bool may_follow_lost_ack(const struct learner *learner, const struct lesson *lesson)
{
	return lesson->spread_us &&
	       lesson->latency_us > from_units(learner->recent[0]) + lesson->spread_us / 2 &&
	       lesson->latency_us <= with_guard(covered_us(learner)) + lesson->spread_us;
}

static inline bool are_alike(__u32 a_us, __u32 b_us)
{
	return at_least(a_us, b_us) <= with_guard(at_most(a_us, b_us)) + TICK_US;
}

/* A peer's long delay is the same each time, and a stall is not. */
static inline bool is_long_delay(const struct learner *learner, __u32 latency_us, __u32 late_us)
{
	const __u32 like_us = learner->look ? from_units(learner->recent[0]) : slowest_us(learner);

	return (learner->look || late_us > 2 * USUAL_ACK_DELAY_US) &&
	       late_us < LONGEST_ACK_DELAY_US && are_alike(latency_us, like_us);
}

/* What recurs stays covered. A run of stalls is left to the jitter, which is soon forgotten. */
static inline void remember(struct learner *learner, __u32 latency_us, __u32 late_us)
{
	const __u32 room_us =
		at_least(allowance_us(learner), learner->look ? FIRST_ALLOWANCE_US : 0);
	const bool is_news = latency_us > with_guard(longer_us(learner->covered));

	if (!is_news || late_us + jitter_us(learner) / 2 <= room_us ||
	    is_long_delay(learner, latency_us, late_us)) {
		learner->covered[0] = at_least(learner->covered[0], to_units(latency_us));
		if (is_news && learner->look)
			learner->look = learner->doubts = 0;
	}
	learner->slowest[0] = at_least(learner->slowest[0], to_units(latency_us));
}

static inline void learn(struct learner *learner, const struct lesson *lesson)
{
	const __u32 latency_us = lesson->latency_us + (lesson->is_doubt ? lesson->waited_us : 0);
	const __u32 base_us = at_most(usual_us(learner) ?: latency_us, latency_us);
	const __u32 late_us = at_most(latency_us - base_us, LONGEST_ACK_DELAY_US);
	const __u32 prompt_us = usual_us(learner) + at_most(jitter_us(learner), base_us);

	/* If the answer to the resend is slow too, the path had stalled, and nothing is hidden. */
	if (lesson->is_doubt && lesson->latency_us <= with_guard(prompt_us) + TIMESTAMP_US)
		return note_doubt(learner);
	if (lesson->follows_loss && learner->look)
		learner->pause = CONVINCING_ACKS - 1;
	if (!latency_us)
		return;
	if (!may_follow_lost_ack(learner, lesson)) {
		if (latency_us > lesson->waited_us)
			pay_for(learner, lesson->resends);
		if (latency_us > with_guard(base_us))
			remember(learner, latency_us, late_us);
		learner->lateness = (15 * learner->lateness + to_units(late_us)) / 16U;
	}

	/* Until the peer's habit is known, only an ACK that it was free to delay counts. */
	grow_older(learner, lesson->lone || learner->acks >= CONVINCING_ACKS);
	learner->was_doubt = false;
	learner->look -= is_looking(learner);
	learner->pause -= !!learner->pause;
	learner->recent[1] = learner->recent[0];
	learner->recent[0] = to_units(latency_us);
}

/* The first few ACKs get a margin, as the first RTO does in RFC 6298. */
static inline __u32 wait_for_us(const struct learner *learner, __u32 latency_us)
{
	__u32 wait_us = with_guard(latency_us);

	return wait_us + (learner->acks < CONVINCING_ACKS ? 2 * wait_us / (learner->acks ?: 1) : 0);
}

/* From a send to its resend. */
#define WAIT_AS_STOCK (~0U)
static inline __u32 learned_wait_us(const struct learner *learner)
{
	if (!learner->acks || (is_looking(learner) && !is_modest_look(learner)) ||
	    recent_us(learner) == from_units(LONGEST_UNITS) || learner->balance < -OVERDRAFT)
		return WAIT_AS_STOCK;
	return wait_for_us(learner, covered_us(learner)) +
	       (is_looking(learner) ? USUAL_ACK_DELAY_US : 0);
}

/* How late an ACK may be and still leave the wait as it is, and so skip learn(). 0 for never. */
static inline __u32 routine_lateness_us(const struct learner *learner)
{
	const __u32 base_us = usual_us(learner);
	const __u32 room_us = (at_least(from_units(learner->covered[0]), base_us) - base_us) / 8;

	if (learner->acks < CONVINCING_ACKS || learner->look || high_jitter_us(learner) ||
	    recent_us(learner) > base_us + room_us + ROUTINE_US)
		return 0;
	return room_us + ROUTINE_US;
}

static inline void pass_routine_acks(struct learner *learner, __u8 acks)
{
	learner->lateness -= learner->lateness * at_most(acks, 16) / 16;
	grow_older(learner, acks);
}

#endif
