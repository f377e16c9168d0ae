/* SPDX-License-Identifier: GPL-2.0 */
/* What people call a cgroup or a network namespace. A title is one printable line. */
#ifndef RTOR_SYSTEM_TITLES_H
#define RTOR_SYSTEM_TITLES_H

#include "netns_index.h"

struct title {
	char text[1100];
};

/* A unit, "container NAME", "pod NAME", or else the cgroup's name as it is. */
struct title title_of_cgroup(const char *cgroup);

struct command {
	char text[32];
};

/* As the process has it, so not always printable. */
struct command command_of(pid_t pid);

/* A unit, container or pod; or else empty. */
struct title title_of_service(const char *cgroup, pid_t pid);

/* By its first process. */
struct title title_of_command(const char *cgroup);

/* Empty for the host's. */
struct title title_of_netns(struct netns_index *index, ino_t inode);

#endif
