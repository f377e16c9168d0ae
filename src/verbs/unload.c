// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "loader/lifecycle.h"
#include "system/pindir.h"
#include "verbs.h"

enum status verb_unload(const struct options *options, struct instance *instance)
{
	enum status status = instance_find(instance);
	struct remains remains = {};

	status = status ?: lifecycle_stop(options->pin_dir, &remains);
	if (status)
		return status;
	pindir_remove(options->pin_dir);

	if (remains.defaults)
		printf("Put back the default algorithm of %u network namespace%s.\n",
		       remains.defaults, plural(remains.defaults));
	if (!instance_loaded(instance) && !remains.sockets)
		printf("Nothing is loaded at %s.\n", options->pin_dir);
	else if (!remains.sockets)
		puts("Unloaded; 0 connections remain.");
	else
		printf("Unloaded; %u connection%s (listeners included), %s.\n", remains.sockets,
		       remains.sockets == 1 ? " remains" : "s remain",
		       remains.still_restarting ?
			       "still with restarts, as the config pin had been removed" :
			       "with the base algorithm and no restarts");
	return OK;
}
