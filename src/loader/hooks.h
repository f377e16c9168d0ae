/* SPDX-License-Identifier: GPL-2.0 */
/* What commands and the file ask of an instance's hooks, in all network namespaces. */
#ifndef RTOR_LOADER_HOOKS_H
#define RTOR_LOADER_HOOKS_H

#include "hook.h"
#include "settings/options.h"

/* Fails unless every device of @wishes is there and can be hooked. */
enum status hooks_check(const struct wishes *wishes);

/* Hooks them all, or none that was not hooked before. */
enum status hooks_add(struct instance *instance, const struct wishes *wishes);
enum status hooks_remove(struct instance *instance, const struct wishes *wishes);

/*
 * Why the first of the file's devices that cannot be hooked now cannot; else empty. That is no
 * failure, as the file is read at boot, before the network is up.
 */
void hooks_check_file(const struct conffile *file, char reason[REASON_SIZE]);

/*
 * Mends and upgrades every hook, and clears away what is left of those that have ended. Unless it
 * is NULL, @file's devices take the place of those that the file named before.
 */
enum status hooks_refresh(struct instance *instance, const struct conffile *file);

/* After attachments have changed: makes the hooks that they ask for, and removes the others. */
enum status hooks_follow_attachments(struct instance *instance);

/* Ends every wish and hook. The instance needs no more than its name. */
enum status hooks_remove_all(const struct instance *instance);

#endif
