/* SPDX-License-Identifier: GPL-2.0 */
/* The counters for people. */
#ifndef RTOR_REPORT_STATS_H
#define RTOR_REPORT_STATS_H

#include "counters.h"

/* One line on what rtor has saved. */
void stats_print_summary(const __u64 totals[RTOR_COUNTER_COUNT]);

/* That, a histogram, and the counters: with @all, also those that are zero or in the histogram. */
void stats_print(const __u64 totals[RTOR_COUNTER_COUNT], bool all);

#endif
