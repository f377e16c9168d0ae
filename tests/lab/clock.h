/* SPDX-License-Identifier: GPL-2.0 */
/* Time in the lab: nanoseconds on the monotonic clock. */
#ifndef RTOR_CLOCK_H
#define RTOR_CLOCK_H

#include <stdbool.h>
#include <stdint.h>
#include <stdlib.h>
#include <time.h>

#define MS 1000000LL
#define SECOND (1000 * MS)
#define NEVER INT64_MAX

static inline int64_t now_ns(void)
{
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	return now.tv_sec * SECOND + now.tv_nsec;
}

static inline double to_ms(int64_t ns)
{
	return (double)ns / MS;
}

static inline int64_t latest_tick_ns(void)
{
	struct timespec tick;

	clock_gettime(CLOCK_MONOTONIC_COARSE, &tick);
	return tick.tv_sec * SECOND + tick.tv_nsec;
}

static inline double jiffy_ms(void)
{
	struct timespec tick;

	clock_getres(CLOCK_MONOTONIC_COARSE, &tick);
	return to_ms(tick.tv_nsec);
}

/* Under scripts/vm time counts instructions, and the host's load cannot disturb it. */
static inline bool clock_is_virtual(void)
{
	return getenv("RTOR_VIRTUAL_CLOCK");
}

#endif
