/* SPDX-License-Identifier: GPL-2.0 */
/* One change at a time, machine-wide, as algorithm names are. */
#ifndef RTOR_BASE_LOCK_H
#define RTOR_BASE_LOCK_H

#include "error.h"

/* Waits for the lock. The kernel drops it if the process dies. */
enum status lock_take(void);

/* Does nothing if the lock is not held. */
void lock_release(void);

/* For what must work even with /run full or read-only. It then goes on without the lock. */
void lock_try(void);

/* In a child, whose parent keeps it. */
void lock_disown(void);

#endif
