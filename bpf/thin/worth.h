/* SPDX-License-Identifier: GPL-2.0 */
/* What an early resend turned out to be worth, as a pure function of the ACK that ends its wait. */
#ifndef RTOR_THIN_WORTH_H
#define RTOR_THIN_WORTH_H

#include "lesson.h"

enum worth {
	WORTH_UNKNOWN,
	WORTH_NEEDED,
	WORTH_LOST_ACK, /* or one that the peer was holding back, which looks the same */
	WORTH_NEEDLESS,
};

/*
 * That no duplicate is reported proves little: a peer without SACK reports none, and a later
 * message's ACK may stand in for a report that was lost.
 */
static inline enum worth worth_of(const struct estimator *known, const struct ack *ack,
				  const struct resends *ours)
{
	const enum verdict verdict = verdict_of(known, ack, ours);
	const __u32 latency_us = latency_of(ack, ours);

	if (verdict == ORIGINAL_ARRIVED)
		return may_follow_lost_ack(known, ack, latency_us) ? WORTH_LOST_ACK :
								     WORTH_NEEDLESS;
	if (verdict == ARRIVED_TWICE && had_stalled(known, ours))
		return WORTH_NEEDLESS;
	if (verdict == ARRIVED_TWICE || (!ours->verdict && ack->duplicates && !ack->saw_hole))
		return WORTH_LOST_ACK;
	if (verdict == ORIGINAL_LOST &&
	    (ack->saw_hole || (ack->has_sack && (ours->verdict || ack->segments == 1))))
		return WORTH_NEEDED;
	return WORTH_UNKNOWN;
}

#endif
