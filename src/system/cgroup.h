/* SPDX-License-Identifier: GPL-2.0 */
/* The cgroup2 hierarchy, wherever it is mounted. A cgroup is named as in /proc/PID/cgroup. */
#ifndef RTOR_SYSTEM_CGROUP_H
#define RTOR_SYSTEM_CGROUP_H

#include <internal/rules.h>
#include <sys/types.h>

#include "base/error.h"

#define WILDCARDS "*?"

/* @pid is as in /proc, so it can be "self". */
enum status cgroup_of_process(const char *pid, char name[CGROUP_NAME_SIZE]);

/* From a name as the kernel gives it in this cgroup namespace. False if no mount shows it. */
bool cgroup_from_relative(const char *relative, struct path *name);

/* Where a cgroup is, or would be, in the file system. */
enum status cgroup_path(const char *name, struct path *path);

/* The other way round. False unless @path is beneath a mount. */
bool cgroup_at_path(const char *path, struct path *name);

/* Whether one exists that matches; if so, and unless @name is NULL, the first. */
bool cgroup_find(const char *pattern, struct path *name);

static inline bool cgroup_exists(const char *pattern)
{
	return cgroup_find(pattern, NULL);
}

/* Of all that match, and those beneath them. A process that we cannot see has the number 0. */
void cgroup_each_process(const char *pattern, void (*take)(pid_t pid, void *context),
			 void *context);

bool cgroup_is_above(const char *cgroup, const char *other);

/* Whether the mounts show no more than a private cgroup namespace. */
bool cgroup_sees_only_a_container(void);

#endif
