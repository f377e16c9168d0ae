/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Network namespaces whose default algorithm is one of ours. A namespace holds the programs, not
 * their name, so it has to be moved by hand whenever they are replaced or removed.
 */
#ifndef RTOR_LOADER_DEFAULTS_H
#define RTOR_LOADER_DEFAULTS_H

#include "registry.h"

/* That of the current namespace, whether ours or not. */
struct algo_name default_algorithm(void);

/* Starts to record what such a default replaces. @object is the image "defaults", loaded. */
enum status defaults_watch(const char *dir, const struct object *object);
enum status defaults_unwatch(const char *dir);

/* Moves each to what is now registered under the same name, and notes the other defaults. */
enum status defaults_refresh(const struct registry *registry, const struct maps *maps);

/* Gives each the default that it had before. *@count is how many there were. */
enum status defaults_restore(const struct registry *registry, const struct maps *maps,
			     unsigned int *count);

/* How many of those in sight have each of the instance's algorithms. */
enum status defaults_count(const char *instance_name, unsigned int count[ALGO_COUNT]);

/* Fails unless this process can change those in sight, and with @all unless it sees them all. */
enum status defaults_check_reach(const char *instance_name, bool all);

#endif
