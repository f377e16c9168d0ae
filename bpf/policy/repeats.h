/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How often a segment is tried before the kernel's timer takes over, as pure functions.
 *
 * On a smooth path an overdue ACK means a loss, so tries follow each other at one pace. On a path
 * whose ACKs are sometimes late, they could all be wasted on the same stall. There they are fewer
 * and further apart, until the account of ack_delay.h has savings to pay for them.
 */
#ifndef RTOR_POLICY_REPEATS_H
#define RTOR_POLICY_REPEATS_H

#include "ack_delay.h"

/* A busy host alone can make an ACK this late. */
#define SMOOTH_US 4000

/* No repeat could outwait a stall this long, since the kernel times out first. */
#define LONG_STALL_US 1000000

/* A segment gets so many at one pace, where the path can afford them. */
#define QUICK_TRIES 4
#define ALL_TRIES 0xff

/* One resend is not held against a path, as a new peer's ACK delay may cost as much. */
static inline bool is_in_debt(const struct learner *learner)
{
	return learner->balance < -RESEND;
}

static inline bool is_smooth(const struct learner *learner)
{
	return learner->acks >= CONVINCING_ACKS &&
	       at_least(slowest_us(learner), covered_us(learner)) <=
		       with_guard(usual_us(learner)) + SMOOTH_US;
}

static inline bool has_stalled_long(const struct learner *learner)
{
	return slowest_us(learner) >= usual_us(learner) + LONG_STALL_US;
}

static inline __u8 affordable_tries(const struct learner *learner)
{
	const bool stalls = slowest_us(learner) > covered_us(learner) + FIRST_ALLOWANCE_US;

	if (is_in_debt(learner) || has_stalled_long(learner))
		return 1;
	if (is_smooth(learner))
		return ALL_TRIES;
	return 2 - stalls + (learner->balance > 0 ? (__u32)learner->balance / RESEND : 0);
}

/*
 * A single try goes only to a segment that is alone in flight. With others behind it, their SACKs
 * show a loss soon enough, and the kernel probes after two round trips.
 */
static inline bool deserves_only_try(__u32 outstanding, bool has_sack)
{
	return outstanding == 1 || !has_sack;
}

/* From one try to the next. */
static inline __u32 repeat_wait_us(const struct learner *learner)
{
	const __u32 least_us = usual_us(learner) + 2 * allowance_us(learner);

	return with_guard(at_least(slowest_us(learner), is_smooth(learner) ? 0 : least_us));
}

static inline bool path_stalls(const struct learner *learner, __u32 wait_us)
{
	return repeat_wait_us(learner) > wait_us + wait_us / 2 ||
	       affordable_tries(learner) < QUICK_TRIES;
}

/* Probes of an outage are wasted if the silence turns out to be another long stall. */
static inline bool affords_probes(const struct learner *learner)
{
	return !has_stalled_long(learner);
}

#endif
