/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How long a thin stream must wait for an ACK before it may call a segment lost, as pure functions.
 *
 * The wait covers the slowest of the last few ACKs. Now and then one is later still, and a
 * retransmission is wasted; while that happens more often than the budget allows, the wait covers
 * the slowest of the last few hundred.
 *
 * One kind of waste teaches nothing: the first ACK to arrive is the one for the duplicate. Either
 * the peer was still delaying the original's, or that was lost. So we take a look: wait as long as
 * stock TCP for a while. A peer that delays then shows by how much. If none does, ACKs are being
 * lost, and the next few such cases get the benefit of the doubt.
 */
#ifndef RTOR_LEARN_H
#define RTOR_LEARN_H

#include <linux/types.h>
#include <stdbool.h>

/* Each memory is the larger of two epochs of so many ACKs. */
#define RECENT_EPOCH 4
#define PEAK_EPOCH 256

/* One late ACK costs LATE_COST and every ACK repays 1, so the budget is 0.5%. */
#define LATE_COST 200
#define DEBT_MIN (-2 * LATE_COST)
#define DEBT_MAX (4 * LATE_COST)

/* Linux ACKs up to 16 segments at once after a duplicate, so a look must outlast that. */
#define LOOK_LENGTH 32
#define GLANCE_LENGTH 2
#define DOUBTS_A_LOOK 4
#define TRUST_MIN 4
#define TRUST_MAX 64

/* Each piece of evidence halves the caution, and after this many none is left. */
#define EVIDENCE_ENOUGH 8

/* Half the least guard. */
#define ROUTINE_US 250

#define WAIT_AS_STOCK (~0U)

struct learner {
	__u32 recent_us[2];
	__u32 peak_us[2];
	__s16 debt;
	__u16 acks;
	__u8 evidence;
	__u8 cautious; /* ACKs for which the stock wait still holds */
	__u8 looking;  /* and that is a look, not a glance */
	__u8 trust;    /* cases of doubt that need no look */
	__u8 trust_granted;
	__u8 doubts; /* further cases during this look, if its waits fall short */
	__u8 rhythm; /* ACKs between the last two */
};

/* What one ACK of new data shows. */
struct lesson {
	__u32 latency_us;  /* since the earliest segment that it covers was sent; 0 if unknown */
	__u32 duplicates;  /* that the peer has reported since the last lesson */
	bool lone;	   /* it covers one segment, so the peer was free to delay it */
	bool resent;	   /* there has been a retransmission since the last lesson */
	bool waited_fully; /* the timer was as long as stock */
};

static inline __u32 larger(const __u32 pair[2])
{
	return pair[0] > pair[1] ? pair[0] : pair[1];
}

static inline __u32 with_guard(__u32 latency_us)
{
	return latency_us + latency_us / 64 + 500;
}

static inline void add_debt(struct learner *learner, __s32 amount)
{
	__s32 debt = learner->debt + amount;

	learner->debt = debt < DEBT_MIN ? DEBT_MIN : debt > DEBT_MAX ? DEBT_MAX : debt;
}

static inline void glance(struct learner *learner)
{
	if (learner->cautious < GLANCE_LENGTH)
		learner->cautious = GLANCE_LENGTH;
}

static inline void end_look_with_trust(struct learner *learner)
{
	__u32 grant = learner->trust_granted ? 2 * learner->trust_granted : TRUST_MIN;

	learner->trust = learner->trust_granted = grant < TRUST_MAX ? grant : TRUST_MAX;
	learner->looking = false;
}

static inline void learn_from_doubt(struct learner *learner, bool waited_fully)
{
	if (waited_fully)
		return;
	if (!learner->looking && learner->trust) {
		learner->trust--;
		glance(learner);
	} else if (learner->looking && learner->doubts == DOUBTS_A_LOOK) {
		end_look_with_trust(learner);
		learner->cautious = GLANCE_LENGTH;
	} else {
		learner->doubts = learner->looking ? learner->doubts + 1 : 0;
		learner->rhythm = LOOK_LENGTH - learner->cautious;
		learner->looking = true;
		learner->cautious = LOOK_LENGTH;
	}
}

/* Whether, by the rhythm of the doubts so far, the next segment is one whose ACK will be late. */
static inline bool expects_late_ack(const struct learner *learner)
{
	return learner->looking && learner->doubts &&
	       LOOK_LENGTH - learner->cautious == learner->rhythm;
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

static inline bool learner_is_settled(const struct learner *learner)
{
	return learner->evidence == EVIDENCE_ENOUGH && !learner->cautious;
}

/* Whether an ACK is near enough to the slowest recent one to leave the wait as it is. */
static inline bool is_routine(__u32 latency_us, __u32 recent_us)
{
	return latency_us - recent_us + ROUTINE_US <= 2 * ROUTINE_US;
}

/* In place of learn() for @count such ACKs in a row, with no retransmission or duplicate among
 * them. */
static inline void learn_routine(struct learner *learner, __u8 count)
{
	__u32 recent_us = larger(learner->recent_us);

	if (!count)
		return;
	add_debt(learner, -count);
	learner->acks += count;
	learner->recent_us[0] = recent_us;
	remember(learner->peak_us, recent_us, learner->acks % PEAK_EPOCH < count);
}

/* @tick_us is the timer's resolution: an ACK within it is not late. */
static inline void learn(struct learner *learner, const struct lesson *lesson, __u32 tick_us)
{
	__u32 duplicates = lesson->duplicates < 4 ? lesson->duplicates : 4;
	bool late;

	if (lesson->resent && duplicates) {
		learn_from_doubt(learner, lesson->waited_fully);
		return;
	}
	if (!lesson->latency_us) {
		glance(learner);
		return;
	}

	/* A late ACK that did cause a retransmission is charged when the duplicate is reported. */
	late = learner->evidence &&
	       lesson->latency_us > with_guard(larger(learner->recent_us)) + tick_us / 2;
	add_debt(learner, ((late && !lesson->resent) + duplicates) * LATE_COST - 1);

	if (late && learner->cautious) {
		add_debt(learner, DEBT_MAX);
		learner->trust = learner->trust_granted = 0;
		learner->looking = false;
		learner->cautious = 0;
	} else if (learner->cautious && !--learner->cautious && learner->looking) {
		end_look_with_trust(learner);
	}

	learner->acks++;
	remember(learner->recent_us, lesson->latency_us, learner->acks % RECENT_EPOCH == 0);
	remember(learner->peak_us, lesson->latency_us, learner->acks % PEAK_EPOCH == 0);
	if (lesson->lone && !lesson->resent && learner->evidence < EVIDENCE_ENOUGH)
		learner->evidence++;
}

/* From a send to its retransmission. @caution_us is what a new connection adds: the stock floor. */
static inline __u32 learned_wait_us(const struct learner *learner, __u32 caution_us)
{
	__u32 wait_us =
		with_guard(larger(learner->debt > 0 ? learner->peak_us : learner->recent_us));

	if (learner->cautious || !learner->evidence)
		return WAIT_AS_STOCK;
	return wait_us +
	       (learner->evidence < EVIDENCE_ENOUGH ? caution_us >> learner->evidence : 0);
}

/* @wait_us as a floor above @srtt_us, within the bounds. The upper one wins if they cross. */
static inline __u32 bounded_floor_us(__u32 wait_us, __u32 srtt_us, __u32 min_us, __u32 max_us)
{
	__u32 floor_us = wait_us > srtt_us ? wait_us - srtt_us : 0;

	floor_us = floor_us > min_us ? floor_us : min_us;
	return floor_us < max_us ? floor_us : max_us;
}

#endif
