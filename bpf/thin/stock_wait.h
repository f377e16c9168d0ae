/* SPDX-License-Identifier: GPL-2.0 */
/* How long TCP waits before each retransmission of a lost segment, as pure functions. */
#ifndef RTOR_THIN_STOCK_WAIT_H
#define RTOR_THIN_STOCK_WAIT_H

#include "pace.h"

/* Later tries are taken to wait no longer, so that no wait overflows. */
#define COUNTED_DOUBLINGS 5
#define LONGEST_RTO_US 120000000

struct wait_terms {
	__u32 srtt_us, rto_us, floor_us, jiffy_us;
	__u32 has_sack;
	__u32 probes; /* the first try is a tail loss probe */
	__u32 lone;   /* one segment is outstanding */
};

/* A retransmission of ours, and the wait before it. */
struct early {
	__u32 tries;   /* before this one */
	__u32 age_us;  /* since the last transmission */
	__u32 wait_us; /* since stock TCP would have set its timer */
	__u32 lone;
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

/* Stock TCP waits for its timer, unless the application's next message leaves first and draws a
 * SACK. */
static inline __u32 saving_us(const struct wait_terms *stock, const struct pace *pace,
			      const struct early *ours)
{
	const __u32 pace_us = ours->lone ? next_send_us(pace) : pace->interval_ms * 1000;
	__u32 stock_us = timer_wait_us(stock, ours->tries), our_us = ours->wait_us;

	if (pace_us && stock->has_sack && pace_us < (ours->lone ? stock_us : ours->age_us)) {
		stock_us = sack_wait_us(stock, pace_us, ours->tries);
		our_us = ours->age_us;
	}
	return stock_us - at_most(our_us, stock_us);
}

#endif
