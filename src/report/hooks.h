/* SPDX-License-Identifier: GPL-2.0 */
/* The hooked devices, and where held copies cannot act. */
#ifndef RTOR_REPORT_HOOKS_H
#define RTOR_REPORT_HOOKS_H

#include <json-c/json.h>

#include "loader/inventory.h"
#include "system/titles.h"

/* Such as "eth0 in container web". */
struct title item_title(struct inventory *inventory, const struct item *item);

/* What a load or reload has left: a line for each hook that is wished for, or why there is none. */
void hooks_print_outcome(const struct instance *instance);

bool hooks_working(const struct inventory *inventory);

/* For `rtor status`. Without @all it names only the first few, and no limits. */
void hooks_print(struct inventory *inventory, bool all);
void hooks_print_limits(void);
void hooks_to_json(json_object *report, struct inventory *inventory);

#endif
