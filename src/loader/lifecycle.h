/* SPDX-License-Identifier: GPL-2.0 */
/* Putting an instance into the kernel, changing it and taking it out. The caller holds the lock. */
#ifndef RTOR_LOADER_LIFECYCLE_H
#define RTOR_LOADER_LIFECYCLE_H

#include "instance.h"
#include "settings/options.h"

/* Loads rtor under @name at instance->dir, where none is loaded; or changes nothing. */
enum status lifecycle_start(struct instance *instance, const char *name,
			    const struct conffile *file, struct wishes wishes);

/*
 * Whether the algorithms are all registered, and from one binary. A killed reload leaves neither.
 */
enum status lifecycle_check(const struct instance *instance, bool *whole);

/* Brings a loaded instance to the programs of this binary and, unless it is NULL, to @file. */
enum status lifecycle_reload(struct instance *instance, const struct conffile *file,
			     struct wishes wishes);

struct remains {
	unsigned int sockets;  /* left with their base algorithm */
	unsigned int defaults; /* of namespaces, put back */
	bool still_restarting; /* the sockets could not be switched off */
};

/* Removes whatever is in @dir, whole or partial. */
enum status lifecycle_stop(const char *dir, struct remains *remains);

/* The same for an instance that has lost its pins; see survey.h. */
enum status lifecycle_remove_orphans(const char *name, struct remains *remains);

#endif
