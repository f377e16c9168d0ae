/* SPDX-License-Identifier: GPL-2.0 */
/* Jiffies and microseconds, as pure functions. A timeout is never rounded down. */
#ifndef RTOR_INTERNAL_JIFFIES_H
#define RTOR_INTERNAL_JIFFIES_H

#include <linux/types.h>

#define USEC_PER_SEC 1000000ULL
#define NSEC_PER_USEC 1000ULL

static inline __u32 jiffies_to_us(__u32 jiffies, __u32 hz)
{
	return jiffies * USEC_PER_SEC / hz;
}

static inline __u32 us_to_jiffies(__u32 us, __u32 hz)
{
	return ((__u64)us * hz + USEC_PER_SEC - 1) / USEC_PER_SEC;
}

#endif
