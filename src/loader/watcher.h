/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Keeping hooks as they are asked for. A watcher sleeps until a connection rings the bell, a device
 * changes, or a command changes the pins, and then settles the namespaces concerned (settle.h). It
 * keeps nothing that the maps do not have, so any number may run, and any may die.
 */
#ifndef RTOR_LOADER_WATCHER_H
#define RTOR_LOADER_WATCHER_H

#include <poll.h>

#include "settle.h"

struct watcher {
	const char *dir;
	bool tells_changes; /* on stderr, as it does failures */
	struct settler settler;
	int changes_fd, pins_fd, bell_fd, presence_fd;
	struct ring_buffer *bell;
	__u32 meta_id; /* by which a later load is told from this one */
	struct watched {
		__u32 netns;
		int id; /* see system/changes.h */
		bool is_due;
	} * site;
	size_t sites;
};

/* The caller has set the first two, and closes it even after a failure. */
enum status watcher_open(struct watcher *watcher);

/* Makes it count for is_watched(). */
void watcher_announce(struct watcher *watcher);

/* Returns once @until has an event. Fails if rtor is unloaded, or moves to another build. */
enum status watcher_run(struct watcher *watcher, struct pollfd until);
void watcher_close(struct watcher *watcher);

bool is_watched(const char *dir);

/* Makes watchers look for namespaces that they do not know yet. */
void watcher_nudge(const char *dir);

#endif
