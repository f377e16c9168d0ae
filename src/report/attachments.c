// SPDX-License-Identifier: GPL-2.0
#include "attachments.h"

#include <stdio.h>
#include <string.h>

#include "base/output.h"
#include "loader/defaults.h"
#include "loader/residents.h"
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
	if (rules->flags & KEEPS_BASE)
		printf(" on each connection's own base");
	if (rules->flags & ASKS_THIN)
		printf(", with --%s", rules->flags & ASKS_DUP ? "dup" : "thin");
	if (rules->flags & HAS_SHARE)
		printf(", for %g%% of the connections", rules_percent(rules));
	for (__u32 i = 0; i < rules->ports; i++)
		printf(i ? " %u" : ", port %u", rules->port[i]);
	for (__u32 i = 0; i < rules->prefixes; i++)
		printf(i ? " %s" : ", to %s", prefix_format(&rules->prefix[i]).text);
	if (rules->sctp)
		printf(", SCTP too");
	printf(" (by %s%s)\n", origin_name(rules), why_idle(rules));
}

json_object *rules_to_json(json_object *list, const struct rules *rules)
{
	json_object *entry = put_object(list, NULL);

	put_text(entry, "cgroup", rules->cgroup);
	put_bool(entry, "exists", cgroup_exists(rules->cgroup));
	put_text(entry, "algorithm", rules->algo);
	put_text(entry, "origin", origin_name(rules));
	put_bool(entry, "sctp", rules->sctp);
	put_bool(entry, "keeps_base", rules->flags & KEEPS_BASE);
	put_bool(entry, "thin", rules->flags & ASKS_THIN);
	put_bool(entry, "dup", rules->flags & ASKS_DUP);
	put_fraction(entry, "share", rules_percent(rules));
	list = put_array(entry, "ports");
	for (__u32 i = 0; i < rules->ports; i++)
		put_number(list, NULL, rules->port[i]);
	list = put_array(entry, "to");
	for (__u32 i = 0; i < rules->prefixes; i++)
		put_text(list, NULL, prefix_format(&rules->prefix[i]).text);
	return entry;
}

void rules_warn_of_base(const struct rules *rules, const char *instance_name, const char *base)
{
	if (!*base || !rules_lose_base(rules, instance_name, base))
		return;
	fflush(stdout);
	if (rules->flags & KEEPS_BASE)
		fprintf(stderr,
			"rtor: the default algorithm is %s, which rtor cannot build on, so connections that have it are left alone.\n",
			base);
	else
		fprintf(stderr,
			"rtor: %s builds on %s, so it changes the base algorithm from %s. With no algorithm named, the base stays.\n",
			rules->algo, algos[algo_find(instance_name, rules->algo) % ALGO_COUNT].base,
			base);
}

void conffile_print_attachments(const struct conffile *file, const char *instance_name,
				const char *lead)
{
	for (size_t i = 0; i < file->attachments; i++) {
		printf("%s ", lead);
		rules_print(&file->attachment[i].rules);
		rules_warn_of_base(&file->attachment[i].rules, instance_name,
				   default_algorithm().text);
	}
}
