/* SPDX-License-Identifier: GPL-2.0 */
/* How far apart a connection's timeouts may be during an outage, as a pure function. */
#ifndef RTOR_REPAIR_OUTAGE_GAP_H
#define RTOR_REPAIR_OUTAGE_GAP_H

#include <stdbool.h>

#include "common/bounded.h"

/*
 * The kernel adds one to its backoff at each timeout, and on an ICMP error shifts the RTO by that
 * in 64 bits. From about 55 on, the RTO can come out as 0. This leaves room for the 13 timeouts
 * that may follow before the connection is given up by default.
 */
#define MOST_BACKOFF 40

/* Short outages are the more common, so most of those timeouts go to the first half minute. */
#define QUICK_BACKOFF 32

struct outage {
	__u32 elapsed_s, probe_s; /* since the first timeout, and outage_probe_s */
	__u32 backoff;
	bool is_limited; /* since an earlier timeout */
	bool has_icmp_error;
};

/*
 * In seconds; 0 for no limit. When the probing is over, its backoff would make an ICMP error set
 * the longest RTO there is. So a limit stays, at about stock TCP's wait: that is as long as the
 * outage so far, or less than half of what it was when errors began to hold the backoff where it
 * is.
 */
static inline __u32 outage_gap_s(struct outage outage)
{
	const bool has_tries = outage.backoff < MOST_BACKOFF;
	const __u32 left_s = outage.probe_s - outage.elapsed_s;
	const __u32 tries_left = MOST_BACKOFF - outage.backoff;

	if (has_tries && outage.elapsed_s < outage.probe_s)
		return outage.backoff < QUICK_BACKOFF ? 1 : (left_s - 1) / tries_left + 1;
	if (!outage.is_limited)
		return 0;
	return at_least(has_tries && outage.has_icmp_error ? outage.backoff / 3 : outage.elapsed_s,
			1);
}

#endif
