/* SPDX-License-Identifier: GPL-2.0 */
/* The cgroup2 hierarchy, wherever it is mounted. A cgroup is named as in /proc/PID/cgroup. */
#ifndef RTOR_SYSTEM_CGROUP_H
#define RTOR_SYSTEM_CGROUP_H

#include <internal/rules.h>

#include "base/error.h"

/* From what a user wrote: such a name, or a path beneath a mount. It need not exist. */
enum status cgroup_parse(const char *text, char name[CGROUP_NAME_SIZE]);

/* The cgroup of this process. */
enum status cgroup_self(char name[CGROUP_NAME_SIZE]);

/* Where a cgroup is, or would be, in the file system. */
enum status cgroup_path(const char *name, struct path *path);

bool cgroup_exists(const char *name);

#endif
