/* SPDX-License-Identifier: GPL-2.0 */
/* The pieces of Prometheus's text format. */
#ifndef RTOR_REPORT_PROMETHEUS_H
#define RTOR_REPORT_PROMETHEUS_H

#include <linux/types.h>

void begin_metric(const char *name, const char *type, const char *help);

static inline void begin_gauge(const char *name, const char *help)
{
	begin_metric(name, "gauge", help);
}

/* A label's value, without its quotes. */
void print_label(const char *text);

/* A sample's value, and the end of its line. */
void print_seconds(__u64 us);

#endif
