/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Bringing a network namespace's hooks into line with what asks for them (demand.h). Commands and
 * the watcher do the same, so nothing depends on who has seen which event. The caller holds the
 * lock.
 */
#ifndef RTOR_LOADER_SETTLE_H
#define RTOR_LOADER_SETTLE_H

#include <stdio.h>

#include "demand.h"
#include "system/netns_index.h"

/* Starts as all zeroes but for the first three, and lasts as long as its user likes. */
struct settler {
	bool is_thorough; /* it looks at every device, and tries again where a hook has failed */
	FILE *changes, *failures; /* where to tell of those, or NULL */
	struct netns_index index;
	struct object census;

	/* Unless NULL: whether a site needs looking at, and what to do before entering one. */
	bool (*is_due)(const struct site *site, void *context);
	void (*on_found)(const struct site *site, const char *path, void *context);
	void *context;
};

/* Every site that is due. One that has ended is forgotten. */
enum status settle_sites(struct settler *settler, struct instance *instance,
			 const struct demand *demand);
void settler_close(struct settler *settler);

#endif
