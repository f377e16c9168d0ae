/* SPDX-License-Identifier: GPL-2.0 */
/* Putting an instance into the kernel and taking it out. The caller holds the lock. */
#ifndef RTOR_LIFECYCLE_H
#define RTOR_LIFECYCLE_H

#include "instance.h"

/* Loads rtor under @name at instance->dir, where none is loaded; or changes nothing. */
enum status lifecycle_start(struct instance *instance, const char *name);

/* Removes whatever is in @dir, whole or partial. *@sockets are left with their base algorithm. */
enum status lifecycle_stop(const char *dir, unsigned int *sockets);

#endif
