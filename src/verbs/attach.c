// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "loader/attach.h"
#include "report/attachments.h"
#include "report/redundancy.h"
#include "system/naming.h"
#include "verbs.h"

enum status verb_attach(const struct options *options, struct instance *instance)
{
	struct rules rules = options->rules;
	enum status status = target_parse(options, &rules) ?: cgroup_check_unit(&rules);

	rules.origin = ORIGIN_COMMAND;
	status = status ?: instance_open(instance);
	status = status ?: attach(instance, &rules, options->algo);
	if (status)
		return status;
	printf("Attached ");
	rules_print(&rules);
	redundancy_print_notice(instance, rules.algo);
	return OK;
}
