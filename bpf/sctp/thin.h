/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Which associations are thin, as pure functions: section 5.1 of Petlund et al., "Improving SCTP
 * retransmission delays for time-dependent thin streams".
 */
#ifndef RTOR_SCTP_THIN_H
#define RTOR_SCTP_THIN_H

#include <linux/types.h>
#include <stdbool.h>

#define PACKETS_TO_TRIGGER_FAST_RETRANSMIT 3

/* A loss rate is a fraction of this, averaged over about LOSS_WINDOW packets. */
#define LOSS_ONE 65536
#define LOSS_WINDOW 64
#define LOSS_MAX (LOSS_ONE * 3 / 4)

/* in_flight <= (pttfr + 1) / (1 - lossrate) */
static inline bool has_few_packets(__u32 in_flight, __u32 loss_rate)
{
	return (__u64)in_flight * (LOSS_ONE - loss_rate) <=
	       (PACKETS_TO_TRIGGER_FAST_RETRANSMIT + 1ULL) * LOSS_ONE;
}

static inline __u32 next_loss_rate(__u32 rate, __u32 delivered, __u32 lost)
{
	__u64 sent = (__u64)delivered + lost;
	__u64 kept = sent < LOSS_WINDOW ? LOSS_WINDOW - sent : 0;
	__u64 next = (rate * kept + (__u64)lost * LOSS_ONE) / (kept + sent);

	return next < LOSS_MAX ? next : LOSS_MAX;
}

#endif
