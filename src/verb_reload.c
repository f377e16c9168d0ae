// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "lifecycle.h"
#include "verbs.h"

enum status verb_reload(const struct options *options, struct instance *instance)
{
	enum status status = instance_open(instance);
	const struct meta before = instance->meta;
	static struct conffile file;

	status = status ?: conffile_read(&file, options->config, instance->meta.name);
	status = status ?: lifecycle_reload(instance, &file);
	if (status)
		return status;
	if (before.build == instance->meta.build)
		puts("Reloaded.");
	else
		printf("Reloaded, from the programs of %s to those of %s; live connections keep the former.\n",
		       before.version, instance->meta.version);
	conffile_print_attachments(&file);
	return OK;
}
