/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Longer timers for single segments, for an engine that cannot raise the RTO. It provides
 * engine_stretch(), which holds until engine_end_stretch(). There are two occasions:
 *
 * A peer that has begun to delay its ACKs never gets to show it: our duplicate comes first, and is
 * answered at once. So the estimator needs one segment that waits for longer.
 *
 * With two segments out, a probe resends the newer, in vain if it was the older that was lost. So
 * the probe waits for the newer one's SACK, if the application's habits leave time for that.
 */
#ifndef RTOR_TCP_PACING_STRETCH_H
#define RTOR_TCP_PACING_STRETCH_H

#include "fast_path.h"

#define THIN_STRETCHES (THIN != THIN_NEVER && ENGINE_STRETCHES)

static __always_inline bool should_spare_newest(const struct thin *thin)
{
	return often_overlaps(&thin->learner) && setting(RTOR_KEY_THIN_OVERLAP);
}

static __always_inline __u8 plan_stretch(const struct thin *thin)
{
	bool worn = thin->floor_us < thin->own_floor_us;

	if (!ENGINE_STRETCHES || !thin->is_thin)
		return 0;
	return (worn && expects_late_ack(&thin->learner) ? STRETCH_LONE : 0) |
	       (should_spare_newest(thin) ? STRETCH_OVERLAP : 0);
}

/* The start of a transmission with nothing in flight. */
static __always_inline void thin_on_send(struct sock *sk)
{
	struct routine *routine = THIN_STRETCHES ? routine_of(sk) : NULL;
	struct flow *flow;

	if (!routine || !(routine->chores & STRETCH_LONE))
		return;
	routine->chores &= ~STRETCH_LONE;
	flow = tcp_sk(sk)->packets_out ? NULL : flow_find(sk);
	if (flow && engine_stretch(sk, &flow->thin,
				   look_us(&flow->thin.learner, flow->thin.own_floor_us))) {
		routine->chores |= STRETCH_ON;
		count(RTOR_THIN_STRETCHED);
	}
}

/* By how much a segment that leaves now would have its SACK come after the probe for the last. */
static __always_inline __u32 sack_too_late_by_us(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 rto_us = jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz), sack_us;

	if (tp->packets_out != 1 || ca_state(sk) != TCP_CA_Open ||
	    inet_csk(sk)->icsk_pending != ICSK_TIME_LOSS_PROBE)
		return 0;

	/* A SACK is never delayed, so the SRTT would overstate it. */
	sack_us = with_guard(earliest_age_us(sk, tp->tcp_clock_cache) + tp->rtt_min.s[0].v);

	/* The kernel drops the fraction of a jiffy. */
	return sack_us > rto_us ? sack_us - rto_us + jiffies_to_us(1, host.hz) : 0;
}

static __always_inline void stretch_for_overlap(struct sock *sk, struct thin *thin,
						struct routine *routine)
{
	__u32 late_us = routine->chores & STRETCH_OVERLAP ? sack_too_late_by_us(sk) : 0;

	/* No other segment may leave at a stretch's pace. */
	engine_end_stretch(sk, thin, false);
	routine->chores &= ~STRETCH_ON;

	if (late_us && late_us <= quiet_us(&thin->learner) && engine_stretch(sk, thin, late_us)) {
		routine->chores |= STRETCH_ON;
		count(RTOR_THIN_OVERLAP);
	}
}

#endif
