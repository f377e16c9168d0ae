// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "loader/attach.h"
#include "system/cgroup.h"
#include "verbs.h"

enum status verb_detach(const struct options *options, struct instance *instance)
{
	char cgroup[CGROUP_NAME_SIZE];
	enum status status = cgroup_parse(options->args[0], cgroup);
	unsigned int count = 0;

	status = status ?: instance_open(instance);
	status = status ?: detach_cgroup(instance, cgroup, &count);
	if (status)
		return status;
	if (!count)
		return fail(FAILED, "%s is not attached; `rtor status` lists what is", cgroup);
	printf("Detached %s; its live connections keep their algorithm.\n", make_printable(cgroup));
	return OK;
}
