/* SPDX-License-Identifier: GPL-2.0 */
/* The cgroup that a user means by a name, a path, a line of /proc/PID/cgroup, a unit or a pid. */
#ifndef RTOR_SYSTEM_NAMING_H
#define RTOR_SYSTEM_NAMING_H

#include "cgroup.h"

/* Sets rules->cgroup, and rules->by_name for a unit or a pattern. It need not exist. */
enum status cgroup_parse(const char *text, struct rules *rules);

/* The same, but "nginx" can mean nginx.service. In a file it could be a cgroup yet to come. */
enum status cgroup_parse_argument(const char *text, struct rules *rules);

enum status cgroup_parse_pid(const char *text, struct rules *rules);

/* Fails for a unit that neither has a cgroup nor is known to systemd. */
enum status cgroup_check_unit(const struct rules *rules);

#endif
