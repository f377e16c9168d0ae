// SPDX-License-Identifier: GPL-2.0
#include "redundancy.h"

#include <stdio.h>

#include "base/output.h"
#include "hooks.h"
#include "loader/config.h"

static const char *const limits[] = {
	"on a stream that is not thin, or without SACK",
	"with bundles under MD5, AO or MPTCP, or to a peer that does not report each; twins still act there",
};

static void print_reach(FILE *to, const char *prefix, const struct instance *instance,
			bool is_hooked)
{
	const char *name = instance->meta.name;

	if (is_hooked)
		fprintf(to, "%s%s adds redundancy on hooked devices; on any other it is %s\n",
			prefix, algo_name(name, ALGO_DUP).text, algo_name(name, ALGO_THIN).text);
	else
		fprintf(to,
			"%sno device is hooked, so %s is %s; --dup hooks the devices that it needs\n",
			prefix, algo_name(name, ALGO_DUP).text, algo_name(name, ALGO_THIN).text);
}

void redundancy_print_notice(const struct instance *instance, const struct rules *rules)
{
	const enum algo_id id = algo_find(instance->meta.name, rules->algo);
	__u32 values[RTOR_KEY_COUNT] = {};
	struct inventory inventory;

	if (config_read(instance, values))
		error_forget();
	if (rules->flags & ASKS_THIN ||
	    !(id == ALGO_DUP || ((id == ALGO_RENO || id == ALGO_BBR) && values[RTOR_KEY_DUP])))
		return;
	if (inventory_take(&inventory, instance))
		error_forget();
	print_reach(stderr, "rtor: ", instance, hooks_working(&inventory));
	inventory_free(&inventory);
}

void redundancy_print_limits(void)
{
	for_each(limit, limits)
		printf("  cannot act %s\n", *limit);
}

void redundancy_print(const struct instance *instance, bool is_hooked)
{
	puts("redundancy:");
	print_reach(stdout, "  ", instance, is_hooked);
	if (is_hooked)
		redundancy_print_limits();
}

void redundancy_to_json(json_object *report, bool is_hooked)
{
	json_object *redundancy = put_object(report, "redundancy"), *cannot_act;

	put_bool(redundancy, "hooked", is_hooked);
	cannot_act = put_array(redundancy, "cannot_act");
	for_each(limit, limits)
		put_text(cannot_act, NULL, *limit);
}
