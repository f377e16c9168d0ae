/* SPDX-License-Identifier: GPL-2.0 */
/* The values of rto_min, in jiffies, that BPF is allowed to give a socket. */
#ifndef RTOR_INTERNAL_RTO_MIN_H
#define RTOR_INTERNAL_RTO_MIN_H

#include <linux/types.h>
#include <stdbool.h>

/* The range that TCP_BPF_RTO_MIN accepts. */
#define RTO_MIN_LOWEST 2
#define RTO_MIN_HIGHEST(hz) ((hz) / 5)

/* A sysctl can give a socket an rto_min that BPF could overwrite but never write back. */
static inline bool rto_min_restorable(__u32 rto_min, __u32 hz)
{
	return rto_min >= RTO_MIN_LOWEST && rto_min <= RTO_MIN_HIGHEST(hz);
}

#endif
