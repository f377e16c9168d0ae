/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The algorithms that an instance has registered with the kernel.
 *
 * A registration lasts until it is removed, whoever holds its map. Each map is therefore pinned
 * before it is registered and unpinned after it is removed: wherever a command is killed, the next
 * one finds all that it left.
 */
#ifndef RTOR_LOADER_REGISTRY_H
#define RTOR_LOADER_REGISTRY_H

#include "object.h"

struct registration {
	char pin[48];
	struct algo_name name;
	int fd;
	bool current;	      /* new sockets can choose it */
	unsigned int sockets; /* that use it, with one for each namespace whose default it is */
};

struct registry {
	struct registration *entry;
	size_t count;
};

enum status registry_open(struct registry *registry, const char *dir);

/* The same from the kernel, for an instance that has lost its pins. */
enum status registry_open_orphans(struct registry *registry, const char *instance_name);
void registry_close(struct registry *registry);

/* The registration that new sockets get under @name, or NULL. */
const struct registration *registry_current(const struct registry *registry, const char *name);

/* How many sockets use the registrations of @name, or with NULL of any name. */
unsigned int registry_sockets(const struct registry *registry, const char *name);

/* Whether @name is, or was, registered by this instance. */
bool registry_has(const struct registry *registry, const char *name);

enum status registry_pin(const char *dir, int fd, const struct algo_name *name);

/* Pins and registers the algorithm that @object defines, in place of @old unless that is NULL. */
enum status registry_add(const char *dir, const struct bpf_map *map, const struct algo_name *name,
			 const struct registration *old);

/* Takes every name away. Sockets keep the programs they have. */
enum status registry_unregister(const struct registry *registry);

enum unpin {
	UNPIN_UNUSED,
	UNPIN_ALL
};

/* Counts each one's sockets afresh, and removes pins unless @dir is NULL. */
enum status registry_unpin(struct registry *registry, const char *dir, enum unpin which);

#endif
