/* SPDX-License-Identifier: GPL-2.0 */
/* The steps of a histogram of times, as pure functions. Each is under 10% above the last. */
#ifndef RTOR_METER_BUCKETS_H
#define RTOR_METER_BUCKETS_H

#include <internal/figures.h>

#define BUCKETS_A_DOUBLING 8

/* A bucket's bounds count quarters of a microsecond, which keeps the first ones whole. */
#define BOUND_SHIFT 2

/* A bucket takes the times above this, up to the next one's. The first and last are open. */
static inline __u32 bucket_bound(__u32 bucket)
{
	/* 64, 70, 76, 83, 91, 99, 108 and 118. libbpf 1.1 cannot load them as a table. */
	const __u8 first = 0x766c635b534c4640 >> bucket % BUCKETS_A_DOUBLING * 8;

	return first << bucket / BUCKETS_A_DOUBLING;
}

/* The search starts at @guess, as a connection's times are much alike. */
static inline __u32 bucket_of(__u32 us, __u32 guess)
{
	const __u64 time = (__u64)us << BOUND_SHIFT;
	__u32 bucket = 0;

	if (time > bucket_bound(guess) && time <= bucket_bound(guess + 1))
		return guess;
	for (__u32 step = 128; step; step /= 2)
		if (bucket + step < TIME_BUCKETS && time > bucket_bound(bucket + step))
			bucket += step;
	return bucket;
}

#endif
