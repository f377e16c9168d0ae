/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One change at a time. A file in /run is locked, as algorithms' names are the machine's. So is a
 * directory among the pins, since a container that has been given those has a /run of its own.
 */
#ifndef RTOR_BASE_LOCK_H
#define RTOR_BASE_LOCK_H

#include "error.h"

/* Waits for the lock. The kernel drops it if the process dies. */
enum status lock_take(const char *pin_dir);

/* Does nothing if the lock is not held. */
void lock_release(void);

/* For what must work even with /run full or read-only. It then locks the directory alone. */
void lock_try(const char *pin_dir);

/* In a child, whose parent keeps it. */
void lock_disown(void);

/* With the pins. */
void lock_create_dir(const char *pin_dir);
void lock_remove_dir(const char *pin_dir);

#endif
