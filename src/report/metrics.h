/* SPDX-License-Identifier: GPL-2.0 */
/* The counters in Prometheus's text format. */
#ifndef RTOR_REPORT_METRICS_H
#define RTOR_REPORT_METRICS_H

#include "counters.h"
#include "loader/instance.h"

enum status metrics_print(const struct instance *instance, const __u64 totals[RTOR_COUNTER_COUNT]);

/* All that there is to say without an instance. */
void metrics_print_loaded(bool loaded);

#endif
