/* SPDX-License-Identifier: GPL-2.0 */
/* Which process holds each socket. One that several hold goes by any of them. */
#ifndef RTOR_SYSTEM_OWNERS_H
#define RTOR_SYSTEM_OWNERS_H

#include <stddef.h>
#include <sys/types.h>

struct owner {
	ino_t socket;
	pid_t pid;
};

struct owners {
	struct owner *entry;
	size_t count;
};

/* Of the processes that we may look into. The caller frees the entries. */
void owners_list(struct owners *owners);

/* 0 if none does, as after close() or before accept(). */
pid_t owner_of(const struct owners *owners, ino_t socket);

#endif
