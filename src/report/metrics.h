/* SPDX-License-Identifier: GPL-2.0 */
/* The counters in Prometheus's text format. */
#ifndef RTOR_REPORT_METRICS_H
#define RTOR_REPORT_METRICS_H

#include "counters.h"

void metrics_print(const __u64 totals[RTOR_COUNTER_COUNT]);

#endif
