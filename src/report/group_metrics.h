/* SPDX-License-Identifier: GPL-2.0 */
/* Each attachment's two groups, for Prometheus. */
#ifndef RTOR_REPORT_GROUP_METRICS_H
#define RTOR_REPORT_GROUP_METRICS_H

#include "loader/attach.h"

void group_metrics_print(const struct instance *instance, const struct attachments *list);

#endif
