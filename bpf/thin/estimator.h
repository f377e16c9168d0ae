/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a thin stream waits for an ACK before it calls a segment lost, as pure functions.
 *
 * The wait covers the last two ACKs, and the peak of the last hundred or two. That peak normally
 * rises step by step, so one stall does not lift it far. A new peer also gets time for the common
 * ACK delays, until it has shown that it has none. Every needless resend is paid for from a
 * credit that ACKs earn: in debt a segment gets one try, and deep in debt none. A resend can also
 * hide a delay, since the peer answers a duplicate at once. That looks just like a lost ACK, so at
 * times we are patient after it, and leave a few segments to the kernel's timer to see what comes.
 */
#ifndef RTOR_THIN_ESTIMATOR_H
#define RTOR_THIN_ESTIMATOR_H

#include <stdbool.h>

#include "common/bounded.h"

/* An ACK stays in the peak for one or two periods, so about 1 in 140 sets a new one by chance. */
#define PERIOD_ACKS 96

/* Linux and Windows delay an ACK by 40 ms, and macOS by 100. Their timers may add a jiffy. */
#define USUAL_ACK_DELAY_US 44000
#define LONG_ACK_DELAY_US 104000

/* So the commonest delay is covered once it has shown. */
#define PEAK_STEP_US USUAL_ACK_DELAY_US

/* Linux sends 16 ACKs at once when a connection starts, and again after each loss or duplicate. */
#define CONVINCING_ACKS 17

/* The credit counts in ACKs. The overdraft lets a new connection learn its path. */
#define RESEND 100
#define OVERDRAFT (4 * RESEND)

/* One stall can draw a dozen resends. Full savings pay for that, and no more than that is owed. */
#define MOST_DEBT (12 * RESEND)
#define MOST_SAVINGS (MOST_DEBT - OVERDRAFT)

#define NOISE_US 250   /* a difference between latencies that does not matter */
#define SMOOTH_US 4000 /* a busy host alone can make an ACK this late */

#define NO_WAIT (~0U) /* the kernel's timer is to decide */
#define ALL_TRIES 0xff

struct estimator {
	__u32 recent_us[2]; /* the latest first; 0 for none */
	__u32 peak_us[2];   /* of this period, and of the last */
	__s16 credit;
	__u8 period_acks;
	__u8 proof;	  /* ACKs, up to CONVINCING_ACKS */
	__u8 patience;	  /* the ACKs that are left of it */
	__u8 hidden;	  /* ACKs, since patience last found a delay */
	__u8 was_hidden;  /* the last one */
	__u8 is_recalled; /* from an earlier connection, so the peer is not new */
};

/* What an ACK can teach; see lesson.h. */
enum lesson_kind {
	LESSON_NONE,
	LESSON_TIMED,
	LESSON_PASSING, /* it was slow, but probably not by the peer's or the path's doing */
	LESSON_HIDDEN,
	LESSON_LOSS,
};

struct lesson {
	__u32 kind, latency_us;
	__u32 needless; /* resends of ours, before it came */
};

/* Two ACKs on the same path are seldom quite as fast as each other. */
static inline __u32 with_guard(__u32 latency_us)
{
	return latency_us + latency_us / 64 + 2 * NOISE_US;
}

static inline __u32 usual_us(const struct estimator *known)
{
	return at_most(known->recent_us[0], known->recent_us[1] ?: NO_WAIT);
}

static inline __u32 peak_us(const struct estimator *known)
{
	return at_least(known->peak_us[0], known->peak_us[1]);
}

static inline __u32 covered_us(const struct estimator *known)
{
	return at_least(at_least(known->recent_us[0], known->recent_us[1]), peak_us(known));
}

/* One needless resend is not held against a path, as a new peer's delay may cost that much. */
static inline bool is_in_debt(const struct estimator *known)
{
	return known->credit < -RESEND;
}

/*
 * On a path that loses ACKs, patience finds nothing and only slows repairs. So it follows the 1st,
 * 4th and 16th hidden ACK and then every 32nd, and another one ends it. ACKs are seldom lost in
 * pairs, so two hidden in a row always bring it, for long enough to time the next.
 */
static inline void note_hidden(struct estimator *known)
{
	const __u8 nth = ++known->hidden;

	if (nth == 1 || nth == 4 || nth % 32 == 16)
		known->patience = CONVINCING_ACKS;
	else
		known->patience = known->was_hidden ? at_least(known->patience, 2) : 0;
}

static inline void raise_peak(struct estimator *known, __u32 latency_us)
{
	const __u32 from_us = at_least(peak_us(known), usual_us(known));

	if (known->patience && latency_us > with_guard(from_us))
		known->hidden = 0;
	if (!known->patience && from_us)
		latency_us = at_most(latency_us, from_us + PEAK_STEP_US);
	if (from_us && latency_us <= with_guard(usual_us(known)))
		latency_us = at_most(latency_us, usual_us(known)); /* the guard covers the rest */
	known->peak_us[0] = at_least(known->peak_us[0], latency_us);
}

static inline void note_ack(struct estimator *known, __u32 latency_us)
{
	known->recent_us[1] = known->recent_us[0];
	known->recent_us[0] = latency_us;
	known->credit += known->credit < MOST_SAVINGS;
	known->proof += known->proof < CONVINCING_ACKS;
	known->patience -= !!known->patience;
	if (++known->period_acks < PERIOD_ACKS)
		return;
	known->peak_us[1] = known->peak_us[0];
	known->peak_us[0] = known->period_acks = 0;
}

static inline void learn(struct estimator *known, struct lesson lesson)
{
	if (lesson.kind == LESSON_HIDDEN)
		note_hidden(known);
	if (lesson.kind == LESSON_LOSS && known->patience)
		known->patience = CONVINCING_ACKS;
	if (lesson.kind == LESSON_TIMED) {
		known->credit -=
			at_most((__u64)RESEND * lesson.needless, known->credit + MOST_DEBT);
		raise_peak(known, lesson.latency_us);
	}
	if (lesson.kind == LESSON_TIMED || lesson.kind == LESSON_PASSING)
		note_ack(known, lesson.latency_us);
	known->was_hidden = lesson.kind == LESSON_HIDDEN;
}

/* From a send to its resend. Of a new peer's delays, only Linux's can hide from the first ACK. */
static inline __u32 learned_wait_us(const struct estimator *known, __u32 least_rtt_us)
{
	const __u32 delay_us = known->proof ? USUAL_ACK_DELAY_US : LONG_ACK_DELAY_US;
	const __u32 wait_us = with_guard(covered_us(known));

	if (known->patience || known->credit < -OVERDRAFT)
		return NO_WAIT;
	if (known->proof < CONVINCING_ACKS && !known->is_recalled)
		return at_least(wait_us, with_guard(least_rtt_us) + delay_us);
	return wait_us;
}

/* Where ACKs keep time, an overdue one means a loss. Elsewhere one stall could waste many tries. */
static inline __u32 affordable_tries(const struct estimator *known)
{
	const bool is_smooth = known->proof == CONVINCING_ACKS && !known->patience &&
			       covered_us(known) <= with_guard(usual_us(known)) + SMOOTH_US;

	if (is_in_debt(known))
		return 1;
	return is_smooth ? ALL_TRIES : 2;
}

#endif
