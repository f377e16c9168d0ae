/* SPDX-License-Identifier: GPL-2.0 */
/* Counters: their names, and the per-CPU map that holds them. */
#ifndef RTOR_LOADER_STATS_H
#define RTOR_LOADER_STATS_H

#include <rtor/stats.h>

#include "instance.h"

struct counter {
	const char *name;
	const char *help;
};

extern const struct counter counters[RTOR_COUNTER_COUNT];

/* Sums over all CPUs. With @reset the counters then start again from zero. */
enum status stats_read(const struct instance *instance, __u64 totals[RTOR_COUNTER_COUNT],
		       bool reset);

#endif
