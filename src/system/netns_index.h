/* SPDX-License-Identifier: GPL-2.0 */
/* Finding a network namespace by its inode number. That holds no reference to it. */
#ifndef RTOR_SYSTEM_NETNS_INDEX_H
#define RTOR_SYSTEM_NETNS_INDEX_H

#include <sys/types.h>

#include "base/util.h"

struct netns_entry {
	ino_t inode;
	pid_t pid;   /* of the first process in it, or 0 */
	char *mount; /* or NULL */
};

/* Starts as all zeroes. */
struct netns_index {
	struct netns_entry *entry;
	size_t count;
	bool is_fresh; /* so that a miss does not make it look through all processes again */
};

/* NULL if no process or mount shows it from here. */
const struct netns_entry *netns_look_up(struct netns_index *index, ino_t inode);
struct path netns_path(const struct netns_entry *entry);
void netns_index_free(struct netns_index *index);

#endif
