/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Hearing of changes to devices, their filters and default routes, in any network namespace. A
 * socket inside one would keep it alive. So a single socket listens here, to every namespace that
 * has an id in this one.
 */
#ifndef RTOR_SYSTEM_CHANGES_H
#define RTOR_SYSTEM_CHANGES_H

#include "base/error.h"

/* In place of an id. */
#define CHANGES_HERE (-1)
#define CHANGES_ANYWHERE (-2) /* some were lost */

enum status changes_open(int *fd);

/* Gives the namespace at @path an id, if it has none, and returns that; or CHANGES_ANYWHERE. */
int changes_subscribe(const char *path);

/* Calls @take for each that is waiting, and for each namespace that has ended. */
void changes_read(int fd, void (*take)(int id, void *context), void *context);

#endif
