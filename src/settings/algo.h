/* SPDX-License-Identifier: GPL-2.0 */
/* The congestion control algorithms that rtor provides. */
#ifndef RTOR_SETTINGS_ALGO_H
#define RTOR_SETTINGS_ALGO_H

#include <internal/host.h>
#include <json-c/json.h>
#include <stdbool.h>

#define INSTANCE_NAME_MAX 10

struct algo {
	const char *suffix; /* follows the instance's name */
	const char *help;
	const char
		*image;	  /* what its BPF objects' names begin with; NULL to share the last one's */
	const char *ops;  /* its map in those */
	const char *base; /* the kernel's algorithm that it delegates to */
	const char *module; /* where the base is, if not built in */
};

extern const struct algo algos[ALGO_COUNT];

struct algo_name {
	char text[ALGO_NAME_SIZE];
};

struct algo_name algo_name(const char *instance_name, enum algo_id id);

/* ALGO_COUNT if @name is none of the instance's. */
enum algo_id algo_find(const char *instance_name, const char *name);

/* The same, but a base's name stands for the plainest that builds on it. */
enum algo_id algo_on_base(const char *instance_name, const char *name);

/* Appends its description to @list. @unavailable is the reason why it is, or NULL. */
json_object *algo_to_json(json_object *list, enum algo_id id, const struct algo_name *name,
			  const char *unavailable);

#endif
