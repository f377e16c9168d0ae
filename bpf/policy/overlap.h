/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a stream sends again before the ACK is in, as pure functions. If it often does, the SACK
 * of the later segment reports a loss, and a probe that left before that would resend the wrong
 * one.
 */
#ifndef RTOR_POLICY_OVERLAP_H
#define RTOR_POLICY_OVERLAP_H

#include <internal/flow.h>

#include "ack_delay.h"

#define OVERLAP_ALWAYS 65535
#define OVERLAP_OFTEN (OVERLAP_ALWAYS / 6)

/* @sack_us is when the SACK of a later segment would have come in place of this ACK; or 0. */
static inline void overlap_on_ack(struct overlap *overlap, __u32 latency_us, __u32 sack_us)
{
	/* A SACK that is much later than the ACK is not worth waiting for. */
	__u32 most_us = latency_us + latency_us / 2;
	__u16 sack = to_units(sack_us < most_us ? sack_us : most_us);

	overlap->share = (63 * overlap->share + (sack_us ? OVERLAP_ALWAYS : 0)) / 64U;
	overlap->sack -= (overlap->sack + 511) / 512U;
	if (sack > overlap->sack)
		overlap->sack = sack;
}

/* For @acks in a row that found nothing else outstanding. */
static inline void overlap_fade(struct overlap *overlap, __u8 acks)
{
	overlap->share -= overlap->share * (acks < 64 ? acks : 64) / 64U;
}

static inline bool often_overlaps(const struct overlap *overlap)
{
	return overlap->share >= OVERLAP_OFTEN;
}

/* For a timer that can only resend the newest segment. */
static inline __u32 wait_past_sack_us(const struct overlap *overlap, __u32 wait_us)
{
	__u32 sack_us = with_guard(from_units(overlap->sack));

	return often_overlaps(overlap) && sack_us > wait_us ? sack_us : wait_us;
}

#endif
