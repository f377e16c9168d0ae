/* SPDX-License-Identifier: GPL-2.0 */
/* The pace of the tries that follow the first, on the kernel's timer or the module's. Pure. */
#ifndef RTOR_REPAIR_TRIES_H
#define RTOR_REPAIR_TRIES_H

#include "common/bounded.h"

/* The kernel's own linear timeouts make so many. */
#define LINEAR_TRIES 6

/*
 * Six tries at a short wait are over before a brief outage is. So there are up to twice as many,
 * for as long as stock TCP would wait for its first.
 */
static inline __u32 linear_tries(__u32 wait_us, __u32 rto_us)
{
	return at_most(at_least(wait_us ? rto_us / wait_us : 0, LINEAR_TRIES), 2 * LINEAR_TRIES);
}

/*
 * The wait after @tries early resends, of which @linear do not back off; or 0 once it has reached
 * the RTO, and the kernel's timer is to take over.
 */
static inline __u32 next_wait_us(__u32 wait_us, __u32 tries, __u32 linear, __u32 rto_us)
{
	__u32 doublings = tries > linear ? tries - linear : 0;

	return doublings < 32 && (__u64)wait_us << doublings < rto_us ? wait_us << doublings : 0;
}

#endif
