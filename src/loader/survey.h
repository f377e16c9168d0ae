/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The instances that have algorithms registered, as the kernel tells and not as any pins do.
 *
 * A registration outlives its pins, which end with their bpffs: with a container, say. Such an
 * instance is an orphan. One whose pins live on in another mount namespace is merely hidden.
 */
#ifndef RTOR_LOADER_SURVEY_H
#define RTOR_LOADER_SURVEY_H

#include <internal/host.h>

#include "base/error.h"

#define MAX_SIGHTINGS 64

struct survey {
	struct sighting {
		char name[ALGO_NAME_SIZE];
		char dir[HOST_DIR_SIZE]; /* of its pins; empty if its release did not record that */
		bool orphan;
	} entry[MAX_SIGHTINGS];
	size_t count;
};

/* Whether the kernel has any algorithm of an instance of this name. */
bool is_registered(const char *name);

void survey_take(struct survey *survey);

/*
 * Those that a command for @dir should mention, though it has found nothing loaded there: all that
 * were loaded at that path, and for the usual one every orphan as well.
 */
void survey_strays(struct survey *survey, const char *dir);

/* The one that has registered the algorithm, or NULL. */
const struct sighting *survey_owner(const struct survey *survey, const char *algo);

/* Records what has become of it, and the remedy, as the command's error. */
void sighting_explain(const struct sighting *sighting);

/* Sets `enabled` off for all programs of that name in the kernel, unless theirs is @spared_fd. */
void survey_switch_off(const char *name, int spared_fd);

#endif
