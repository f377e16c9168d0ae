/* SPDX-License-Identifier: GPL-2.0 */
/* Who uses each of an instance's algorithms. */
#ifndef RTOR_REPORT_USERS_H
#define RTOR_REPORT_USERS_H

#include "loader/instance.h"

struct users {
	bool registered[ALGO_COUNT];
	unsigned int sockets[ALGO_COUNT];
	unsigned int defaults[ALGO_COUNT]; /* network namespaces, of those in sight */
};

enum status users_count(const struct instance *instance, struct users *users);

#endif
