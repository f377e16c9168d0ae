/* SPDX-License-Identifier: GPL-2.0 */
/* The per-CPU map rtor_stats, which holds the counters. */
#ifndef RTOR_LOADER_STATS_H
#define RTOR_LOADER_STATS_H

#include <rtor/stats.h>

#include "instance.h"

/* Sums over all CPUs. With @reset the counters then start again from zero. */
enum status stats_read(const struct instance *instance, __u64 totals[RTOR_COUNTER_COUNT],
		       bool reset);

#endif
