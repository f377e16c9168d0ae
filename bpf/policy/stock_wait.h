/* SPDX-License-Identifier: GPL-2.0 */
/* How long TCP waits before each retransmission of a lost segment, as pure functions. */
#ifndef RTOR_POLICY_STOCK_WAIT_H
#define RTOR_POLICY_STOCK_WAIT_H

#include <stdbool.h>

#include "stock_tcp.h"

/* Later tries are taken to wait no longer, so that no wait overflows. */
#define COUNTED_DOUBLINGS 5
#define LONGEST_RTO_US 120000000

struct wait_terms {
	__u32 srtt_us, rto_us, floor_us, jiffy_us;
	__u16 probes; /* the first try is a tail loss probe */
	__u16 lone;   /* one segment is outstanding */
};

/* What a timer of @us takes on average. A level of the wheel has 63 slots of 8 times the last. */
static inline __u32 mean_expiry_us(__u32 us, __u32 jiffy_us)
{
	__u32 jiffies = (us + jiffy_us - 1) / jiffy_us;

	return jiffies * jiffy_us + (jiffies < 63 ? 1 : jiffies < 63 * 8 ? 8 : 64) * jiffy_us / 2;
}

/* By the timer, after so many @tries. */
static inline __u32 timer_wait_us(const struct wait_terms *terms, __u32 tries)
{
	__u32 probe_us = 2 * terms->srtt_us + (terms->lone ? terms->floor_us : 2 * terms->jiffy_us);
	__u32 wait_us = at_most(terms->rto_us, LONGEST_RTO_US);

	if (terms->probes && !tries && probe_us < wait_us)
		wait_us = probe_us;
	tries -= terms->probes && tries;
	return mean_expiry_us(wait_us << at_most(tries, COUNTED_DOUBLINGS), terms->jiffy_us);
}

/* By RACK, which needs the SACK for a later segment, in a stream that sends one every @pace_us. */
static inline __u32 sack_wait_us(const struct wait_terms *terms, __u32 pace_us, __u32 tries)
{
	__u32 srtt_us = terms->srtt_us, rto_us = terms->rto_us;

	if (tries)
		return (srtt_us / pace_us + 1) * pace_us;

	/* A probe that resends the later segment before its SACK has come makes that useless. */
	if (terms->probes && rto_us < pace_us + srtt_us && rto_us < 2 * pace_us)
		return at_most(2 * pace_us + srtt_us, 2 * timer_wait_us(terms, 1));
	return pace_us + srtt_us;
}

#endif
