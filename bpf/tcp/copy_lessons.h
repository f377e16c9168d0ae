/* SPDX-License-Identifier: GPL-2.0 */
/* What the ACKs of a connection with held copies teach its learner. */
#ifndef RTOR_TCP_COPY_LESSONS_H
#define RTOR_TCP_COPY_LESSONS_H

#include "learning.h"
#include "verdicts.h"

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

/* The next segment left before the copy, so the answer to a duplicate would have covered it. */
static __always_inline bool leaves_hole(const struct ack *ack, __u32 waited_us)
{
	return ack->lone && ack->packets_out && ack->sack_us < ack->least_rtt_us + waited_us;
}

/*
 * If the segment arrived twice, the peer may be delaying its ACKs. Without SACK that cannot be told
 * from a loss, unless a duplicate ACK or a hole shows it.
 */
static __always_inline struct lesson lesson_after_copy(const struct copy_state *state,
						       const struct ack *ack,
						       const struct findings *found)
{
	const __u32 waited_us = found->waited_us;
	struct lesson lesson = { .resends = at_most(found->copies, state->tries),
				 .waited_us = waited_us };

	if (!ack->resent && answers_later_segment(ack, waited_us)) {
		lesson.latency_us = ack->latency_us;
		lesson.spread_us = ack->spread_us;
	} else if (found->verdict == ORIGINAL_ARRIVED) {
		lesson.latency_us = found->age_us;
	} else if (found->verdict == ARRIVED_TWICE) {
		lesson.latency_us = found->age_us - waited_us;
		lesson.is_doubt = true;
	} else if (!ack->has_sack && ack->ca_state == TCP_CA_Open && !leaves_hole(ack, waited_us)) {
		lesson.is_doubt = true;
	} else {
		return (struct lesson){ .follows_loss = true };
	}
	return lesson;
}

/* A held copy's wait counts from the twin, so a late ACK is timed from there too. */
static __always_inline __u32 latency_from_twin_us(const struct copy_state *state,
						  const struct ack *ack)
{
	const __u32 late_us = ack->latency_us - at_most(ack->least_rtt_us, ack->latency_us);

	return ack->latency_us - (has_twins_about(state) ? at_most(late_us, state->twin_us) : 0);
}

/* In place of rtor_take_lesson(). */
__noinline int rtor_take_copied_lesson(struct thin *thin, const struct copy_state *state,
				       const struct ack *ack, const struct findings *found)
{
	bool tells = false;

	if (!thin || !state || !ack || !found)
		return false;
	if (found->cleared_us)
		tells = teach(thin, (struct lesson){ found->cleared_us,
						     .resends = at_most(found->cleared_copies,
									state->tries) });
	if (found->copies) {
		tells |= teach_of_ack(thin, ack, lesson_after_copy(state, ack, found));
	} else if (thin->is_thin || !ack->packets_out) {
		/* A burst's last ACK is the one that a tail waits for. */
		const bool is_lone = ack->lone || (!ack->packets_out && !ack->sack_us);
		const bool follows_loss = ack->resent || found->verdict == ORIGINAL_LOST;

		tells |= teach_of_ack(thin, ack,
				      (struct lesson){ latency_from_twin_us(state, ack),
						       is_lone && !ack->resent,
						       .follows_loss = follows_loss,
						       .spread_us = ack->spread_us });
	}
	return tells;
}

#endif
