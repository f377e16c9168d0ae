/* SPDX-License-Identifier: GPL-2.0 */
/* The directory that holds the pins, and the bpffs beneath it. */
#ifndef RTOR_SYSTEM_PINDIR_H
#define RTOR_SYSTEM_PINDIR_H

#include <limits.h>

#include "base/error.h"

/* What pindir_create() did, for pindir_undo(). */
struct pindir_changes {
	const char *mounted;	/* where it mounted a bpffs, or NULL */
	char created[PATH_MAX]; /* the topmost directory that it made, or empty */
};

/* Makes @dir a directory on a bpffs. On failure the caller still has to undo @changes. */
enum status pindir_create(const char *dir, struct pindir_changes *changes);
void pindir_undo(const char *dir, const struct pindir_changes *changes);

/* Tells the user of a mount. */
void pindir_report(const struct pindir_changes *changes);

/* Removes @dir, or the bpffs that pindir_create() mounted on it, unless others keep pins there. */
void pindir_remove(const char *dir);

bool on_bpffs(const char *path);

/* Opens a map that rtor pinned. An absent pin is no failure, and gives *@fd = -1. */
enum status pin_open(const char *dir, const char *pin, int *fd);
enum status pin_create(const char *dir, const char *pin, int fd);
enum status pin_remove(const char *dir, const char *pin);

/* Calls @visit for each pin whose name begins with @prefix. */
enum status pins_each(const char *dir, const char *prefix,
		      enum status (*visit)(const char *dir, const char *pin, void *context),
		      void *context);

#endif
