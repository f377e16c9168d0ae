/* SPDX-License-Identifier: GPL-2.0 */
/* SCTP's part of `rtor status`. */
#ifndef RTOR_REPORT_SCTP_H
#define RTOR_REPORT_SCTP_H

#include <json-c/json.h>
#include <rtor/stats.h>

#include "loader/instance.h"

/* Without @all, no fixed limits. */
void sctp_print(const struct instance *instance, const __u64 totals[RTOR_COUNTER_COUNT], bool all);
void sctp_to_json(json_object *report, const struct instance *instance);

#endif
