/* SPDX-License-Identifier: GPL-2.0 */
/* Whether all that was asked for is in force; and where not, the one cause and its remedy. */
#ifndef RTOR_REPORT_HEALTH_H
#define RTOR_REPORT_HEALTH_H

#include <rtor/config.h>

#include "loader/inventory.h"
#include "system/titles.h"
#include "users.h"

struct verdict {
	const struct attachment *attachment; /* NULL if it is about something else */
	struct title subject;
	bool is_healthy;
	char text[2048];
};

struct health {
	const struct instance *instance;
	struct inventory inventory;
	struct users users;
	__u32 values[RTOR_KEY_COUNT];
	bool is_watched, is_healthy;

	/* One for each attachment, and then one for each other thing that is wrong. */
	struct verdict *verdict;
	size_t verdicts;
};

enum status health_take(struct health *health, const struct instance *instance);
void health_free(struct health *health);

#endif
