/* SPDX-License-Identifier: GPL-2.0 */
/* The lines of `rtor trace`. */
#ifndef RTOR_REPORT_EVENTS_H
#define RTOR_REPORT_EVENTS_H

#include <internal/event.h>
#include <stdbool.h>

void event_print(const struct event *event, bool json);

/* Stands in for events that were lost. */
void event_print_drops(__u64 count, bool json);

__u64 monotonic_ns(void);

#endif
