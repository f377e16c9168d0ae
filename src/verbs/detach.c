// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "loader/attach.h"
#include "loader/hooks.h"
#include "verbs.h"

enum status verb_detach(const struct options *options, struct instance *instance)
{
	static struct rules rules;
	enum status status = target_parse(options, &rules);
	unsigned int count = 0;

	status = status ?: instance_open(instance);
	status = status ?: detach(instance, attachment_is_meant, &rules, &count);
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
