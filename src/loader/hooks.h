/* SPDX-License-Identifier: GPL-2.0 */
/* An instance's hooks, in all network namespaces: what commands and the file ask of them. */
#ifndef RTOR_LOADER_HOOKS_H
#define RTOR_LOADER_HOOKS_H

#include <sys/types.h>

#include "hook.h"
#include "settings/options.h"

/* Fails unless every device of @wishes is there and can be hooked. */
enum status hooks_check(const struct wishes *wishes);

/* Hooks them all, or none that was not hooked before. */
enum status hooks_add(struct instance *instance, const struct wishes *wishes);
enum status hooks_remove(const struct instance *instance, const struct wishes *wishes);

/*
 * Why the first of the file's devices that cannot be hooked now cannot; else empty. That is no
 * failure, as the file is read at boot, before the network is up.
 */
void hooks_check_file(const struct conffile *file, char reason[REASON_SIZE]);

/* Hooks the devices that @file names, and unhooks those that it named before and names no more. */
enum status hooks_apply_file(struct instance *instance, const struct conffile *file);

/* Mends and upgrades every hook, and clears away what is left of those that have ended. */
enum status hooks_refresh(struct instance *instance);
enum status hooks_remove_all(const char *name);

typedef enum status hook_visitor(ino_t netns, const struct hook_parts *parts, void *context);

/* Calls @visit for each, inside its namespace. */
enum status hooks_each(const char *name, hook_visitor *visit, void *context);

#endif
