// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "loader/lifecycle.h"
#include "loader/sctp.h"
#include "report/attachments.h"
#include "report/hooks.h"
#include "system/naming.h"
#include "verbs.h"

enum status verb_reload(const struct options *options, struct instance *instance)
{
	enum status status = instance_open(instance);
	const struct meta before = instance->meta;
	static struct conffile file;

	status = status ?: conffile_read(&file, options->config, instance->meta.name, cgroup_parse);
	status = status ?: lifecycle_reload(instance, &file, options_wishes(options));
	if (status)
		return status;
	if (before.engine != instance->meta.engine)
		printf("Reloaded, from the %s engine to the %s engine; live connections keep the former.\n",
		       engine_name(before.engine), engine_name(instance->meta.engine));
	else if (before.build == instance->meta.build)
		puts("Reloaded.");
	else
		printf("Reloaded, from the programs of %s to those of %s; live connections keep the former.\n",
		       before.version, instance->meta.version);
	if (before.sctp != instance->meta.sctp)
		puts(before.sctp ? "SCTP is off." : SCTP_IS_ON);
	hooks_print_outcome(instance);
	conffile_print_attachments(&file, instance->meta.name, "Attached");
	return OK;
}
