// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "lifecycle.h"
#include "verbs.h"

enum status verb_load(const struct options *options, struct instance *instance)
{
	const struct meta *meta = &instance->meta;
	enum status status = instance_find(instance);

	if (status)
		return status;
	if (instance_loaded(instance)) {
		if (options->given & OPT(NAME) && strcmp(meta->name, options->name) != 0)
			return fail(FAILED,
				    "%s is loaded at %s; unload it or choose another --pin-dir",
				    meta->name, instance->dir);
		printf("Already loaded at %s.\n", instance->dir);
		return OK;
	}

	status = lifecycle_start(instance, options->name);
	if (status)
		return status;
	printf("Loaded");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (!*meta->unavailable[id])
			printf("%s %s", id ? "," : "", algo_name(meta->name, id).text);
	printf("; the maps are in %s.\n", instance->dir);
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (*meta->unavailable[id])
			printf("%s is unavailable: %s.\n", algo_name(meta->name, id).text,
			       meta->unavailable[id]);
	return OK;
}
