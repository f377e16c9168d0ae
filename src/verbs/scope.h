/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The cgroup in which `rtor run` runs its command. It is beneath the caller's, whose limits
 * therefore still hold. A janitor process removes it if we cannot: when the command leaves a daemon
 * in it, which stays enrolled, or when we are killed. Until then, the janitor watches over its
 * hooks.
 */
#ifndef RTOR_VERBS_SCOPE_H
#define RTOR_VERBS_SCOPE_H

#include <internal/rules.h>
#include <sys/types.h>

#include "base/error.h"

struct scope {
	const char *pin_dir; /* set by the caller, as is the next */
	bool wants_hooks;
	char name[CGROUP_NAME_SIZE];
	struct path path;
	pid_t janitor;
};

/* Names it, starts the janitor and makes it. */
enum status scope_create(struct scope *scope);
bool scope_is_empty(const struct scope *scope);

/* With its attachment, the hooks that only that needed, and the janitor. It takes the lock. */
void scope_remove(const struct scope *scope);

#endif
