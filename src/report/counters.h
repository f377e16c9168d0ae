/* SPDX-License-Identifier: GPL-2.0 */
/* Each counter's name and description. */
#ifndef RTOR_REPORT_COUNTERS_H
#define RTOR_REPORT_COUNTERS_H

#include <rtor/stats.h>
#include <stdbool.h>

struct counter {
	const char *name;
	const char *help;
};

extern const struct counter counters[RTOR_COUNTER_COUNT];

#define SAVED_BUCKETS (RTOR_SAVED_MORE - RTOR_SAVED_UPTO_4MS + 1)

/* Of one of the two histograms. */
static inline bool is_bucket(enum rtor_counter id)
{
	return (id >= RTOR_SAVED_UPTO_4MS && id <= RTOR_SAVED_MORE) ||
	       (id >= RTOR_THIN_SAVED_UPTO_4MS && id <= RTOR_THIN_SAVED_MORE);
}

#endif
