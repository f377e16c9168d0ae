/* SPDX-License-Identifier: GPL-2.0 */
/* Visiting every network namespace that a process or a mount makes visible from here. */
#ifndef RTOR_SYSTEM_NETNS_H
#define RTOR_SYSTEM_NETNS_H

#include <linux/types.h>
#include <sys/types.h>

#include "base/error.h"

/* Calls @visit inside each, this process's own first. @inode is as in /proc/PID/ns/net. */
enum status netns_each(enum status (*visit)(ino_t inode, void *context), void *context);

/* Calls @visit inside the one at @path, such as /proc/PID/ns/net; with NULL, where we are. */
enum status netns_visit(const char *path, enum status (*visit)(ino_t inode, void *context),
			void *context);

/* The same inside one that is made for it, and then goes with all that is in it. */
enum status netns_visit_new(enum status (*visit)(void *context), void *context);

/* Calls @take with the path of each process's, and then of each mount that may hold one. */
void netns_paths(void (*take)(const char *path, void *context), void *context);

ino_t netns_inode(void);

/* Of the current namespace. Unlike its inode number, this is never used again. */
__u64 netns_cookie(void);

/* What keeps this process from seeing the namespaces of others, or NULL. */
const char *netns_blinder(void);

#endif
