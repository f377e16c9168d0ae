/* SPDX-License-Identifier: GPL-2.0 */
/* Where rtor_dup adds redundancy, and where it is only rtor_thin. */
#ifndef RTOR_REPORT_REDUNDANCY_H
#define RTOR_REPORT_REDUNDANCY_H

#include <internal/rules.h>
#include <json-c/json.h>

#include "loader/instance.h"

/* For `rtor run` and `rtor attach`: if the algorithm depends on others' hooks, says whether there
 * are any. */
void redundancy_print_notice(const struct instance *instance, const struct rules *rules);
void redundancy_print_limits(void);

/* For `rtor status`. */
void redundancy_print(const struct instance *instance, bool is_hooked);
void redundancy_to_json(json_object *report, bool is_hooked);

#endif
