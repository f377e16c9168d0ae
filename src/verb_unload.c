// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "lifecycle.h"
#include "output.h"
#include "pindir.h"
#include "verbs.h"

enum status verb_unload(const struct options *options, struct instance *instance)
{
	unsigned int sockets = 0;
	enum status status = instance_find(instance);

	status = status ?: lifecycle_stop(options->pin_dir, &sockets);
	if (status)
		return status;
	pindir_remove(options->pin_dir);

	if (!instance_loaded(instance) && !sockets)
		printf("Nothing is loaded at %s.\n", options->pin_dir);
	else if (!sockets)
		puts("Unloaded; 0 connections remain.");
	else
		printf("Unloaded; %u connection%s remain%s (listeners included), with the base algorithm and no restarts.\n",
		       sockets, plural(sockets), sockets == 1 ? "s" : "");
	return OK;
}
