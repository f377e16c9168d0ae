/* SPDX-License-Identifier: GPL-2.0 */
/* Each counter's name and description. */
#ifndef RTOR_REPORT_COUNTERS_H
#define RTOR_REPORT_COUNTERS_H

#include <rtor/stats.h>

struct counter {
	const char *name;
	const char *help;
};

extern const struct counter counters[RTOR_COUNTER_COUNT];

#endif
