/* SPDX-License-Identifier: GPL-2.0 */
/* What the ACKs of a connection with held copies teach its learner. */
#ifndef RTOR_TCP_COPY_LESSONS_H
#define RTOR_TCP_COPY_LESSONS_H

#include "learning.h"
#include "redundant.h"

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
 * After a resend of its own, the kernel times an ACK by the timestamp that it echoes. A latency
 * below the copy's wait is therefore that of the copy or the resend, and not the original's.
 */
static __always_inline bool echoes_a_repeat(const struct ack *ack, __u32 waited_us)
{
	return ack->latency_us && ack->latency_us < waited_us;
}

/* The last such ACK is still undecided, but a DSACK has followed it, and this one is as late. */
static __always_inline bool is_late_again(const struct copy_state *state, const struct totals *now,
					  const struct ack *ack)
{
	return state->late_us && now->duplicates != state->ledger.settled.duplicates &&
	       ack->latency_us >= state->late_us - state->late_us / 8;
}

/*
 * An ACK that covers copied data may answer the original or the copy. It is the original's if it
 * comes too soon for the copy, or if the verdict finds no loss. If a DSACK comes with it, the peer
 * may be delaying its ACKs. A duplicate ACK or a hole shows a loss. Without those, we suspect a
 * delay if the peer has no SACK, or if ACKs keep coming late.
 */
static __always_inline struct lesson
lesson_after_copy(struct copy_state *state, const struct totals *now, const struct ack *ack)
{
	const __u8 copies = at_most((__u16)(now->copies - state->sent_before_ack), state->tries);
	const struct lesson loss = { .follows_loss = true };
	struct lesson doubt = { .is_doubt = true,
				.resends = copies,
				.waited_us = state->waited_us };

	if (echoes_a_repeat(ack, state->waited_us))
		return loss;
	if (answers_later_segment(ack, state->waited_us))
		return (struct lesson){ ack->latency_us, .resends = copies,
					.waited_us = state->waited_us, ack->spread_us };
	if (ack->latency_us && ack->latency_us < state->waited_us + ack->least_rtt_us / 2) {
		/* With a DSACK it answers the resend of an earlier segment. */
		if (now->duplicates != state->heard)
			return loss;
		return (struct lesson){ ack->latency_us, .resends = copies,
					.waited_us = state->waited_us };
	}
	if (!ack->has_sack)
		return ack->ca_state != TCP_CA_Open || leaves_hole(ack, state->waited_us) ? loss :
											    doubt;
	doubt.latency_us = ack->latency_us ? ack->latency_us - state->waited_us : 0;
	if (unaccounted(&state->ledger.settled, now) <= 0)
		return doubt;
	state->late_copies = at_most(state->late_copies + copies, 0xff);

	/* A long stall can end in these states too, and has to be learned. */
	if ((ack->ca_state == TCP_CA_Disorder || ack->ca_state == TCP_CA_Recovery) &&
	    ack->latency_us < LONG_STALL_US)
		return loss;
	doubt.resends = 0; /* the verdict charges for late_copies */
	if (is_late_again(state, now, ack))
		return doubt;
	state->late_us = ack->latency_us;
	return loss;
}

/* In place of rtor_take_lesson(). @is_cleared: state->late_us was the original's ACK after all. */
__noinline int rtor_take_copied_lesson(struct thin *thin, struct copy_state *state,
				       const struct ack *ack, bool is_cleared)
{
	struct totals now;
	bool tells = false;

	if (!thin || !state || !ack)
		return false;
	now = totals_of(state, ack->total_retrans, ack->dsack_dups);
	if (is_cleared) {
		tells = teach(thin, (struct lesson){ .latency_us = state->late_us });
		state->late_us = 0;
	}
	if (now.copies != state->acked) {
		tells |= teach_of_ack(thin, ack, lesson_after_copy(state, &now, ack));
	} else if (thin->is_thin || !ack->packets_out) {
		/* A burst's last ACK is the one that a tail waits for. */
		const bool is_lone = ack->lone || (!ack->packets_out && !ack->sack_us);

		tells |= teach_of_ack(thin, ack,
				      (struct lesson){ latency_from_twin_us(state, ack),
						       is_lone && !ack->resent,
						       .follows_loss = !!ack->resent,
						       .spread_us = ack->spread_us });
	}
	if (!after(state->copied_end, ack->snd_una))
		state->acked = now.copies;
	state->sent_before_ack = now.copies;
	return tells;
}

#endif
