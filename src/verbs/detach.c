// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "loader/attach.h"
#include "loader/hooks.h"
#include "verbs.h"

/* A unit that has stopped may no longer show which slice it was in. */
static bool is_meant(const struct attachment *attachment, const void *context)
{
	const struct rules *attached = &attachment->rules, *meant = context;

	if (attached->by_name && meant->by_name && !strpbrk(meant->cgroup, WILDCARDS))
		return !strcmp(strrchr(attached->cgroup, '/'), strrchr(meant->cgroup, '/'));
	return !strcmp(attached->cgroup, meant->cgroup);
}

enum status verb_detach(const struct options *options, struct instance *instance)
{
	static struct rules rules;
	enum status status = target_parse(options, &rules);
	unsigned int count = 0;

	status = status ?: instance_open(instance);
	status = status ?: detach(instance, is_meant, &rules, &count);
	status = status ?: hooks_follow_attachments(instance);
	if (status)
		return status;
	if (!count)
		return fail(FAILED, "%s is not attached; `rtor status` lists what is",
			    rules.cgroup);
	printf("Detached %s; its live connections keep their algorithm.\n",
	       make_printable(rules.cgroup));
	return OK;
}
