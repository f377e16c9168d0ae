/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a thin stream waits for an ACK before it calls a segment lost, as pure functions.
 *
 * The wait covers the last two ACKs, which follow the path as it changes. Any ACK that is slower
 * than those two is a surprise, and the wait also covers the third slowest surprise of the last 600
 * ACKs. On a smooth path there are none, and nothing is wasted. On others an account bounds the
 * waste: every 112 ACKs earn one needless resend, and a late ACK pays for those that it drew. In
 * debt, a segment gets one try and the wait covers slower surprises; deep in debt, it is stock's.
 *
 * A resend can hide how late an ACK would have been, because the peer answers a duplicate at once.
 * We call that a doubt: either the peer was delaying its ACK, or the ACK was lost. To find out we
 * look, by waiting longer for a few ACKs, and look less often while we find nothing.
 */
#ifndef RTOR_POLICY_ACK_DELAY_H
#define RTOR_POLICY_ACK_DELAY_H

#include <internal/learner.h>
#include <stdbool.h>

#define COVERED_RANK 3
#define MEMORY_ACKS 600

/* The account counts in ACKs. The price keeps the waste a little under 1%. */
#define RESEND_PRICE 112
#define OVERDRAFT (6 * RESEND_PRICE)
#define MOST_SAVINGS (15 * RESEND_PRICE)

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

/* Covers the recent ACKs too. @rank counts from 0. */
static inline __u32 surprise_us(const struct learner *learner, __u32 rank)
{
	__u32 latency_us = from_units(learner->surprise[rank].latency);

	return latency_us > recent_us(learner) ? latency_us : recent_us(learner);
}

/* It takes both experience and savings to leave a surprise out. */
static inline __u32 covered_us(const struct learner *learner)
{
	const __s32 standing = learner->acks + learner->balance;

	if (standing < 2 * RESEND_PRICE)
		return surprise_us(learner, 0);
	return standing < 4 * RESEND_PRICE ? surprise_us(learner, 1) : surprise_us(learner, 2);
}

static inline bool is_in_debt(const struct learner *learner)
{
	return learner->balance < 0;
}

static inline void add_to_balance(struct learner *learner, __s32 amount)
{
	const __s32 least = -OVERDRAFT - RESEND_PRICE, sum = learner->balance + amount;

	learner->balance = (__s16)(sum < least ? least : sum > MOST_SAVINGS ? MOST_SAVINGS : sum);
}

static inline void add_surprise(struct learner *learner, __u16 latency)
{
	struct surprise entry = { latency, 0 };

	for (int i = 0; i < SURPRISES; i++) {
		struct surprise other = learner->surprise[i];

		if (entry.latency >= other.latency) {
			learner->surprise[i] = entry;
			entry = other;
		}
	}
}

/* Lets @acks ACKs pass, of which @lone count as experience. */
static inline void grow_older(struct learner *learner, __u8 acks, __u8 lone)
{
	int kept = 0;

	for (int i = 0; i < SURPRISES; i++) {
		struct surprise entry = learner->surprise[i];

		entry.age += acks;
		learner->surprise[i] = (struct surprise){};
		if (entry.latency && entry.age < MEMORY_ACKS)
			learner->surprise[kept++] = entry;
	}
	if (learner->acks < MEMORY_ACKS)
		learner->acks += lone;
	add_to_balance(learner, acks);
}

/* Most looks allow only for the usual delay, since on a path that loses ACKs they find nothing. */
static inline bool is_modest_look(__u8 doubts)
{
	return doubts % 16 == 2;
}

/* In ACKs. Most peers show their delay at once, but Linux only after its quick ACKs. */
static inline __u8 look_length(__u8 doubts)
{
	return doubts == 1				  ? 2 :
	       is_modest_look(doubts) || doubts % 32 == 3 ? CONVINCING_ACKS + 1 :
							    0;
}

/*
 * A peer may show its delay only in ACKs of several segments. One of those may follow a lost ACK,
 * so it takes a second, which the first keeps from being a surprise.
 */
static inline bool look_has_found(const struct learner *learner, const struct lesson *lesson,
				  __u32 latency_us)
{
	if (lesson->several && !learner->was_lone)
		return latency_us >
		       with_guard(from_units(learner->surprise[COVERED_RANK - 1].latency));
	return lesson->lone && latency_us > with_guard(covered_us(learner));
}

static inline void learn(struct learner *learner, const struct lesson *lesson)
{
	const __u32 latency_us = lesson->latency_us + lesson->resent_after_us;
	const __u16 latency = to_units(latency_us);

	/* Then the next segment's ACK covers two, and says nothing of the peer or the path. */
	const bool may_follow_lost_ack = lesson->several && learner->was_lone;

	/* If the answer to the resend was slow too, the path had stalled, and nothing is hidden. */
	if (lesson->resent_after_us && lesson->latency_us <= 2 * with_guard(recent_us(learner))) {
		learner->look = look_length(++learner->doubts);
		return;
	}
	if (!latency)
		return;
	if (latency_us > with_guard(covered_us(learner)) && !may_follow_lost_ack)
		add_to_balance(learner, -RESEND_PRICE * lesson->resends);
	grow_older(learner, 1, lesson->lone);

	/* What a look finds also stands for the ACKs that it could not see. */
	if (learner->look && look_has_found(learner, lesson, latency_us)) {
		for (int i = 0; i < COVERED_RANK; i++)
			add_surprise(learner, latency);
		learner->look = learner->doubts = 0;
	} else if (latency_us > with_guard(recent_us(learner)) && !may_follow_lost_ack) {
		add_surprise(learner, latency);
	}
	learner->was_lone = !lesson->several;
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
	    covered_us(learner) == from_units(LONGEST_UNITS) || learner->balance < -OVERDRAFT)
		return WAIT_AS_STOCK;
	return wait_for_us(learner, covered_us(learner)) + (learner->look ? USUAL_ACK_DELAY_US : 0);
}

/* From one resend to the next. On a path that stalls, each would be wasted on the same stall. */
static inline __u32 repeat_wait_us(const struct learner *learner)
{
	return with_guard(surprise_us(learner, 0));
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
				 surprise_us(learner, SURPRISES - 1) + ROUTINE_US };
}

/* @wait_us as a floor above @srtt_us, within the bounds. The upper one wins if they cross. */
static inline __u32 bounded_floor_us(__u32 wait_us, __u32 srtt_us, __u32 min_us, __u32 max_us)
{
	__u32 floor_us = wait_us > srtt_us ? wait_us - srtt_us : 0;

	floor_us = floor_us > min_us ? floor_us : min_us;
	return floor_us < max_us ? floor_us : max_us;
}

#endif
