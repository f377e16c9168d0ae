/* SPDX-License-Identifier: GPL-2.0 */
/* The maps that all of the BPF objects of one instance share. */
#ifndef RTOR_LOADER_MAPS_H
#define RTOR_LOADER_MAPS_H

#include "base/error.h"

enum map_id {
	MAP_CONFIG,
	MAP_STATS,
	MAP_FLOWS,
	MAP_EVENTS,
	MAP_LISTENER,
	MAP_DEFAULTS,
	MAP_HOOKED,
	MAP_PEERS,
	MAP_HANDSHAKES,
	MAP_BUDGET,
	MAP_LOSSES,
	MAP_PAYLOADS,
	MAP_BRAKES,
	MAP_TUPLES,
	MAP_MEMBERS,
	MAP_METERS,
	MAP_FIGURES,
	MAP_NEEDS,
	MAP_BELL,
	MAP_HOOKS, /* the loader creates these two; see demand.h */
	MAP_WISHES,
	MAP_ASSOCIATIONS, /* from here on, only with SCTP */
	MAP_CHOICES,
	MAP_ENROLMENTS,
	MAP_COUNT
};

struct maps {
	int fd[MAP_COUNT]; /* -1 until the map is opened or created */
};

#define MAPS_CLOSED                                  \
	{                                            \
		.fd = { [0 ... MAP_COUNT - 1] = -1 } \
	}

/* The map's name in the kernel and in the BPF objects. */
const char *map_name(enum map_id id);

/* Opens those that are pinned in @dir. */
enum status maps_open(struct maps *maps, const char *dir);

/* Opens one; *@fd is -1 if it is not pinned. */
enum status map_open(const char *dir, enum map_id id, int *fd);

/* Pins those that are open and not pinned in @dir yet. */
enum status maps_pin(const struct maps *maps, const char *dir);

/* Unpins @first and those after it. */
enum status maps_unpin(const char *dir, enum map_id first);
void maps_close(struct maps *maps);

#endif
