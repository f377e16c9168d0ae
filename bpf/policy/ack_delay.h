/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a thin stream waits for an ACK before it calls a segment lost, as pure functions.
 *
 * The wait covers the last two ACKs, which follow the path as it changes. An ACK that is slower
 * than those is a surprise, and we remember the slowest few. Covering one makes every repair later,
 * and leaving it out risks a needless resend, so we put a price on such a resend and choose the
 * wait that costs least. An account sets the price. Every 150 ACKs earn one needless resend, a late
 * ACK pays for those that it drew, and the price doubles with each that is spent. So the waste
 * settles at what is earned, and goes where it buys the most time. On a smooth path there is none.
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

#define MEMORY_ACKS 1024
#define AGE_STEP 8

/* The account counts in ACKs, of which so many earn a resend. */
#define RESEND 150
#define MOST_SAVINGS (8 * RESEND)
#define OVERDRAFT (12 * RESEND)

/* A resend's price while the account is full. At a balance of 0 it is about four seconds. */
#define LEAST_PRICE_US 15000
#define MOST_DOUBLINGS 15

/* What it costs to leave a loss to stock TCP. */
#define STOCK_COST_US 400000

/* Linux sends 16 ACKs at once when a connection starts, and again after each duplicate. */
#define CONVINCING_ACKS 17

/* Linux and Windows delay an ACK by 40 ms, and a tick. */
#define USUAL_ACK_DELAY_US 44000

/* Half the least guard. */
#define ROUTINE_US 250

#define WAIT_AS_STOCK (~0U)

/* What one ACK of new data shows. It has no padding, which the verifier would find unset. */
struct lesson {
	__u32 latency_us; /* since the earliest segment that it covers was sent; 0 if unknown */
	__u8 lone;	  /* it covers one segment, so the peer was free to delay it */
	__u8 several;	  /* it covers segments that were sent at different times */
	__u16 resends;	  /* of ours, before it came */
	__u32 resent_after_us; /* for a doubt, whose latency counts from the resend; else 0 */
};

static inline __u32 with_guard(__u32 latency_us)
{
	return latency_us + latency_us / 64 + 2 * ROUTINE_US;
}

static inline __u32 recent_us(const struct learner *learner)
{
	return from_units(learner->recent[0] > learner->recent[1] ? learner->recent[0] :
								    learner->recent[1]);
}

/* To cover both this surprise and the recent ACKs. */
static inline __u32 covering_us(const struct learner *learner, __u16 surprise)
{
	return from_units(surprise) > recent_us(learner) ? from_units(surprise) :
							   recent_us(learner);
}

static inline __u32 covered_us(const struct learner *learner)
{
	return covering_us(learner, learner->chosen);
}

static inline __u32 slowest_us(const struct learner *learner)
{
	return covering_us(learner, learner->surprise[0]);
}

static inline bool is_in_debt(const struct learner *learner)
{
	return learner->balance < 0;
}

static inline void add_to_balance(struct learner *learner, __s32 amount)
{
	const __s32 sum = learner->balance + amount;

	learner->balance = (__s16)(sum < -OVERDRAFT   ? -OVERDRAFT :
				   sum > MOST_SAVINGS ? MOST_SAVINGS :
							sum);
}

/*
 * What it costs every message to leave one surprise out: the price of a resend times the chance of
 * another such ACK. No resend is worth less than the guard.
 */
static inline __u32 risk_us(const struct learner *learner)
{
	const __u32 spent = at_most(MOST_SAVINGS - learner->balance, MOST_DOUBLINGS * RESEND);
	const __u32 price_us = LEAST_PRICE_US / RESEND * (RESEND + spent % RESEND)
			       << spent / RESEND;

	return price_us / (CONVINCING_ACKS + learner->acks) + 2 * ROUTINE_US;
}

/*
 * Covering the surprise of a given rank leaves out those before it, and one more risk: the next ACK
 * may be the slowest yet. The last rank is never chosen, since any surprise can fill it when
 * another is forgotten.
 */
static inline void choose_wait(struct learner *learner)
{
	const __u32 risk = risk_us(learner);
	__u32 least = ~0U;

	for (__u32 rank = 0; rank < SURPRISES - 1; rank++) {
		const __u32 cost =
			covering_us(learner, learner->surprise[rank]) + (rank + 1) * risk;

		if (cost >= least)
			continue;
		least = cost;
		learner->chosen = learner->surprise[rank];
	}
	learner->gives_up = least > recent_us(learner) + STOCK_COST_US;
}

static inline void add_surprise(struct learner *learner, __u16 latency)
{
	int at = SURPRISES - 1;

	if (latency < learner->surprise[at])
		return;
	for (; at && latency >= learner->surprise[at - 1]; at--) {
		learner->surprise[at] = learner->surprise[at - 1];
		learner->age[at] = learner->age[at - 1];
	}
	learner->surprise[at] = latency;
	learner->age[at] = 0;
}

/* Until the peer's habit is known, only an ACK that it was free to delay counts. */
static inline void grow_older(struct learner *learner, __u8 acks, bool are_lone)
{
	const __u32 steps = (learner->acks % AGE_STEP + acks) / AGE_STEP;
	int kept = 0;

	add_to_balance(learner, acks);
	if (learner->acks < CONVINCING_ACKS && !are_lone)
		return;
	learner->acks += acks;
	if (learner->acks > MEMORY_ACKS)
		learner->acks = MEMORY_ACKS + learner->acks % AGE_STEP;
	for (int i = 0; i < SURPRISES; i++) {
		const __u32 latency = learner->surprise[i], age = learner->age[i] + steps;

		learner->surprise[i] = 0;
		if (age < MEMORY_ACKS / AGE_STEP) {
			learner->surprise[kept] = latency;
			learner->age[kept++] = age;
		}
	}
}

/* Most looks allow only for the usual delay, since on a path that loses ACKs they find nothing. */
static inline bool is_modest_look(__u8 doubts)
{
	return doubts % 16 == 2;
}

/* In ACKs. Linux shows its delay only after its quick ACKs. Lost ACKs seldom come in a row. */
static inline __u8 look_length(__u8 doubts, bool in_a_row)
{
	if (is_modest_look(doubts) || doubts % 32 == 3)
		return CONVINCING_ACKS + 1;
	return doubts == 1 || in_a_row ? 2 : 0;
}

/*
 * A peer may show its delay only in ACKs of several segments. One of those may follow a lost ACK,
 * so it takes a second, which the first keeps from being a surprise.
 */
static inline bool look_has_found(const struct learner *learner, const struct lesson *lesson,
				  __u32 latency_us)
{
	if (lesson->several && !learner->was_lone)
		return latency_us > with_guard(from_units(learner->chosen));
	return !lesson->several && latency_us > with_guard(covered_us(learner));
}

static inline void learn(struct learner *learner, const struct lesson *lesson)
{
	const __u32 latency_us = lesson->latency_us + lesson->resent_after_us;
	const __u16 latency = to_units(latency_us);

	/* Then the next segment's ACK covers two, and says nothing of the peer or the path. */
	const bool may_follow_lost_ack = lesson->several && learner->was_lone;

	/* If the answer to the resend was slow too, the path had stalled, and nothing is hidden. */
	if (lesson->resent_after_us && lesson->latency_us <= 2 * with_guard(recent_us(learner))) {
		learner->look = look_length(++learner->doubts, learner->was_doubt);
		learner->was_doubt = true;
		return;
	}
	if (!latency)
		return;
	if (latency_us > with_guard(covered_us(learner)) && !may_follow_lost_ack)
		add_to_balance(learner, -RESEND * lesson->resends);
	grow_older(learner, 1, lesson->lone);

	/*
	 * What a look finds also stands for the ACKs that it could not see, unless a debt shows
	 * that this path has late ACKs in plain sight.
	 */
	if (learner->look && look_has_found(learner, lesson, latency_us)) {
		for (int i = is_in_debt(learner) ? 1 : SURPRISES; i; i--)
			add_surprise(learner, latency);
		learner->look = learner->doubts = 0;
	} else if (latency_us > with_guard(recent_us(learner)) && !may_follow_lost_ack) {
		add_surprise(learner, latency);
	}
	learner->was_lone = !lesson->several;
	learner->was_doubt = false;
	learner->look -= !!learner->look;
	learner->recent[1] = learner->recent[0];
	learner->recent[0] = latency;
}

/* The first few ACKs get a margin, as the first RTO does in RFC 6298. */
static inline __u32 wait_for_us(const struct learner *learner, __u32 latency_us)
{
	__u32 wait_us = with_guard(latency_us);

	return wait_us + (learner->acks < CONVINCING_ACKS ? 2 * wait_us / (learner->acks ?: 1) : 0);
}

/* From a send to its resend. */
static inline __u32 learned_wait_us(const struct learner *learner)
{
	if (!learner->acks || (learner->look && !is_modest_look(learner->doubts)) ||
	    covered_us(learner) == from_units(LONGEST_UNITS) || learner->gives_up)
		return WAIT_AS_STOCK;
	return wait_for_us(learner, covered_us(learner)) + (learner->look ? USUAL_ACK_DELAY_US : 0);
}

/* From one resend to the next. On a path that stalls, each would be wasted on the same stall. */
static inline __u32 repeat_wait_us(const struct learner *learner)
{
	return with_guard(slowest_us(learner));
}

static inline bool path_stalls(const struct learner *learner, __u32 wait_us)
{
	return repeat_wait_us(learner) > wait_us + wait_us / 2 || is_in_debt(learner);
}

/* Latencies that would leave the wait as it is, so that grow_older() may stand in for learn(). */
struct routine {
	__u32 least_us, most_us;
};

static inline struct routine routine_of(const struct learner *learner)
{
	__u32 high_us = recent_us(learner), least_us = high_us - ROUTINE_US;

	if (learner->acks < CONVINCING_ACKS || learner->look)
		return (struct routine){};
	return (struct routine){ high_us < covered_us(learner) || least_us > high_us ? 0 : least_us,
				 covering_us(learner, learner->surprise[SURPRISES - 1]) +
					 ROUTINE_US };
}

/* @wait_us as a floor above @srtt_us, within the bounds. The upper one wins if they cross. */
static inline __u32 bounded_floor_us(__u32 wait_us, __u32 srtt_us, __u32 min_us, __u32 max_us)
{
	__u32 floor_us = wait_us > srtt_us ? wait_us - srtt_us : 0;

	floor_us = floor_us > min_us ? floor_us : min_us;
	return floor_us < max_us ? floor_us : max_us;
}

#endif
