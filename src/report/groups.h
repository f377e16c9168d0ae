/* SPDX-License-Identifier: GPL-2.0 */
/* An attachment's delivery times beside its control group's, for people and as JSON. */
#ifndef RTOR_REPORT_GROUPS_H
#define RTOR_REPORT_GROUPS_H

#include <stdio.h>

#include "comparison.h"
#include "loader/instance.h"
#include "settings/rules.h"

extern const char *const group_names[GROUPS];

/* With @reset, the figures start afresh. */
enum status groups_take(struct comparison *comparison, const struct instance *instance,
			const struct rules *rules, bool reset);

void groups_print(FILE *to, const struct comparison *comparison, const struct rules *rules);
void groups_print_json(const struct comparison *comparison, const struct rules *rules);

#endif
