/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's BPF programs and maps, reached by their ids and not by any pin. */
#ifndef RTOR_SYSTEM_OBJECTS_H
#define RTOR_SYSTEM_OBJECTS_H

#include <linux/types.h>

#include "base/util.h"

/* Opens the map if its name begins with @name; else -1. */
int map_by_id(__u32 id, const char *name);

/* The same for one of the maps that a program uses. */
int map_of_program(__u32 program_id, const char *name);

/*
 * Reads the first value of an array, and closes it. The map may be another release's: what it has
 * beyond @size is left out, and what it lacks is zero.
 */
bool map_take_value(int fd, void *value, size_t size);

/* Appends a hash map's entries to an array of structs with a .key, first, and a .value. */
#define map_read(fd, entries, count)                               \
	map_read_all(fd, &(entries), &(count), sizeof(*(entries)), \
		     offsetof(typeof(*(entries)), value))
bool map_read_all(int fd, void *entries, size_t *count, size_t size, size_t value_at);

/* Deletes the other entries of a hash map. */
void map_keep_only(int fd, bool (*is_wanted)(const void *key, const void *context),
		   const void *context);

bool program_is_named(__u32 id, const char *prefix);

/* 0 if it has none. */
__u32 id_of_program(int fd);

#endif
