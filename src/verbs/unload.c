// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "base/output.h"
#include "loader/defaults.h"
#include "loader/hooks.h"
#include "loader/lifecycle.h"
#include "loader/survey.h"
#include "system/pindir.h"
#include "verbs.h"

static void print_remains(const char *what, const struct remains *remains)
{
	if (remains->defaults)
		printf("Put back the default algorithm of %u network namespace%s.\n",
		       remains->defaults, plural(remains->defaults));
	if (!remains->sockets)
		printf("%s; 0 connections remain.\n", what);
	else
		printf("%s; %u connection%s (listeners included), %s.\n", what, remains->sockets,
		       remains->sockets == 1 ? " remains" : "s remain",
		       remains->still_restarting ?
			       "still with restarts, as the config pin had been removed" :
			       "with the base algorithm and no restarts");
}

/* Also what a killed command has left in its directory. Sets *@found if there was anything. */
static enum status unload_pinned(struct instance *instance, bool *found)
{
	enum status status = instance_find(instance);
	struct remains remains = {};

	if (!status && instance_loaded(instance))
		status = defaults_check_reach(instance->meta.name, true);
	status = status ?: lifecycle_stop(instance->dir, &remains);
	if (status)
		return status;
	pindir_remove(instance->dir);
	if (instance_loaded(instance) || remains.sockets || remains.defaults) {
		print_remains("Unloaded", &remains);
		*found = true;
	}
	return OK;
}

static enum status unload_sighted(const struct sighting *sighting, bool *found)
{
	struct instance instance = INSTANCE_AT(sighting->dir);
	struct remains remains;
	enum status status;
	char what[64];

	if (sighting->orphan) {
		snprintf(what, sizeof(what), "Unloaded the orphans of %s", sighting->name);
		status = lifecycle_remove_orphans(sighting->name, &remains);
		if (!status)
			print_remains(what, &remains);
		*found = true;
		return status;
	}
	status = instance_find(&instance);
	if (!status && strcmp(instance.meta.name, sighting->name) != 0) {
		sighting_explain(sighting);
		status = FAILED;
	}
	instance_close(&instance);
	status = status ?: unload_pinned(&instance, found);
	instance_close(&instance);
	return status;
}

static enum status unload(const struct options *options, struct instance *instance)
{
	static struct survey survey;
	bool found = false;
	enum status status = unload_pinned(instance, &found);

	if (options->given & OPT(ALL))
		survey_take(&survey);
	else if (!found && !status)
		survey_strays(&survey, instance->dir);

	/* One that resists is no reason to leave the others. */
	for (size_t i = 0; i < survey.count; i++) {
		enum status own = unload_sighted(&survey.entry[i], &found);

		status = status ?: own;
	}
	if (!status && !found)
		printf("Nothing is loaded at %s.\n", instance->dir);
	return status;
}

enum status verb_unload(const struct options *options, struct instance *instance)
{
	const struct wishes wishes = options_wishes(options);

	if (options->given & OPT(DEV))
		return instance_open(instance) ?: hooks_remove(instance, &wishes);
	return unload(options, instance);
}
