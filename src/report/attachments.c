// SPDX-License-Identifier: GPL-2.0
#include "attachments.h"

#include <stdio.h>
#include <string.h>

#include "base/output.h"
#include "system/cgroup.h"

static const char *const origins[] = {
	[ORIGIN_COMMAND] = "attach",
	[ORIGIN_FILE] = "file",
	[ORIGIN_RUN] = "run",
};

static const char *origin_name(const struct rules *rules)
{
	return rules->origin < ARRAY_SIZE(origins) ? origins[rules->origin] : "unknown";
}

static const char *why_idle(const struct rules *rules)
{
	if (cgroup_exists(rules->cgroup))
		return "";
	if (strpbrk(rules->cgroup, "[{"))
		return "; there is no such cgroup now, and only * and ? are wildcards";
	if (cgroup_sees_only_a_container())
		return "; there is no such cgroup in this container, which has not been given the host's /sys/fs/cgroup";
	return "; there is no such cgroup now";
}

void rules_print(const struct rules *rules)
{
	char cgroup[CGROUP_NAME_SIZE];

	memcpy(cgroup, rules->cgroup, sizeof(cgroup));
	printf("%s: %s", make_printable(cgroup), rules->algo);
	for (__u32 i = 0; i < rules->ports; i++)
		printf(i ? " %u" : ", port %u", rules->port[i]);
	for (__u32 i = 0; i < rules->prefixes; i++)
		printf(i ? " %s" : ", to %s", prefix_format(&rules->prefix[i]).text);
	if (rules->sctp)
		printf(", SCTP too");
	printf(" (by %s%s)\n", origin_name(rules), why_idle(rules));
}

void rules_to_json(json_object *list, const struct rules *rules)
{
	json_object *entry = put_object(list, NULL);

	put_text(entry, "cgroup", rules->cgroup);
	put_bool(entry, "exists", cgroup_exists(rules->cgroup));
	put_text(entry, "algorithm", rules->algo);
	put_text(entry, "origin", origin_name(rules));
	put_bool(entry, "sctp", rules->sctp);
	list = put_array(entry, "ports");
	for (__u32 i = 0; i < rules->ports; i++)
		put_number(list, NULL, rules->port[i]);
	list = put_array(entry, "to");
	for (__u32 i = 0; i < rules->prefixes; i++)
		put_text(list, NULL, prefix_format(&rules->prefix[i]).text);
}

void conffile_print_attachments(const struct conffile *file, const char *lead)
{
	for (size_t i = 0; i < file->attachments; i++) {
		printf("%s ", lead);
		rules_print(&file->attachment[i].rules);
	}
}
