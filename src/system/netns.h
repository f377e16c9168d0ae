/* SPDX-License-Identifier: GPL-2.0 */
/* Visiting every network namespace that a process or a mount makes visible from here. */
#ifndef RTOR_SYSTEM_NETNS_H
#define RTOR_SYSTEM_NETNS_H

#include <sys/types.h>

#include "base/error.h"

/* Calls @visit inside each, this process's own first. @inode is as in /proc/PID/ns/net. */
enum status netns_each(enum status (*visit)(ino_t inode, void *context), void *context);

/* What keeps this process from seeing the namespaces of others, or NULL. */
const char *netns_blinder(void);

#endif
