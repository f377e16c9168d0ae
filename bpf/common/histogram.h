/* SPDX-License-Identifier: GPL-2.0 */
/* The histogram of time saved, as a pure function. */
#ifndef RTOR_COMMON_HISTOGRAM_H
#define RTOR_COMMON_HISTOGRAM_H

#include <rtor/stats.h>

static inline enum rtor_counter saved_bucket(__u32 saved_us)
{
	enum rtor_counter bucket = RTOR_SAVED_UPTO_4MS;

	for (__u32 bound = RTOR_SAVED_FIRST_BOUND_US; bucket < RTOR_SAVED_MORE && saved_us > bound;
	     bound *= 2)
		bucket++;
	return bucket;
}

#endif
