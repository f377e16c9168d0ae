/* SPDX-License-Identifier: GPL-2.0 */
/* The hooked devices, and where held copies cannot act. */
#ifndef RTOR_REPORT_HOOKS_H
#define RTOR_REPORT_HOOKS_H

#include <json-c/json.h>

#include "loader/instance.h"

/* What a load or reload has left: a line for each hook, and a warning about the file. */
void hooks_print_outcome(const struct instance *instance);

/* Whether any is, in any network namespace. */
bool hooks_working(const struct instance *instance);

/* For `rtor status`. They return what hooks_working() would. */
bool hooks_print(const struct instance *instance);
bool hooks_to_json(json_object *report, const struct instance *instance);

#endif
