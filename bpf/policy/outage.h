/* SPDX-License-Identifier: GPL-2.0 */
/* How far apart a connection's timeouts may be during an outage, as a pure function. */
#ifndef RTOR_POLICY_OUTAGE_H
#define RTOR_POLICY_OUTAGE_H

#include "bounded.h"

/*
 * The kernel adds one to its backoff at each timeout, and on an ICMP error shifts the RTO by that
 * in 64 bits. From about 55 on, the RTO can come out as 0. This leaves room for the 13 timeouts
 * that may follow before the connection is given up.
 */
#define MOST_BACKOFF 40

/* Short outages are the more common, so most of those timeouts go to the first half minute. */
#define QUICK_BACKOFF 32

/* In seconds, with @left_s of outage_probe_s to go; 0 for no limit. */
static inline __u32 outage_gap_s(__s32 left_s, __u32 backoff)
{
	if (left_s <= 0 || backoff >= MOST_BACKOFF)
		return 0;
	return backoff < QUICK_BACKOFF ? 1 : ((__u32)left_s - 1) / (MOST_BACKOFF - backoff) + 1;
}

#endif
