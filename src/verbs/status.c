// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "loader/attach.h"
#include "loader/config.h"
#include "loader/registry.h"
#include "loader/stats.h"
#include "report/attachments.h"
#include "report/reach.h"
#include "report/sctp.h"
#include "verbs.h"

struct snapshot {
	struct registry registry;
	struct attachments attachments;
	__u32 values[RTOR_KEY_COUNT];
	__u64 totals[RTOR_COUNTER_COUNT];
};

/* Why new sockets cannot choose the algorithm, or NULL if they can. */
static const char *why_unavailable(const struct meta *meta, const struct registry *registry,
				   enum algo_id id)
{
	if (registry_current(registry, algo_name(meta->name, id).text))
		return NULL;
	return *meta->unavailable[id] ? meta->unavailable[id] :
					"it is no longer registered; reload rtor";
}

static void print_text(const struct instance *instance, const struct snapshot *now)
{
	const struct meta *meta = &instance->meta;

	printf("rtor %s is loaded at %s\nalgorithms:\n", meta->version, instance->dir);
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		const char *why = why_unavailable(meta, &now->registry, id);
		struct algo_name name = algo_name(meta->name, id);
		unsigned int sockets = registry_sockets(&now->registry, name.text);

		printf("  %-15s %-6s ", name.text, algos[id].base);
		if (why)
			printf("unavailable: %s\n", why);
		else
			printf("%u socket%s\n", sockets, plural(sockets));
	}
	for (size_t i = 0, shown = 0; i < now->attachments.count; i++) {
		if (now->attachments.entry[i].stale)
			continue;
		printf(shown++ ? "  " : "attachments:\n  ");
		rules_print(&now->attachments.entry[i].rules);
	}
	puts("settings:");
	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++)
		printf("  %s %s\n", settings[key].name, setting_format(key, now->values[key]).text);
	printf("restarts: %llu exact, %llu partial\n", now->totals[RTOR_RESTART_EXACT],
	       now->totals[RTOR_RESTART_PARTIAL]);
	sctp_print(instance, now->totals);
	reach_print(meta->engine);
}

static void add_json(json_object *report, const struct instance *instance,
		     const struct snapshot *now)
{
	const struct meta *meta = &instance->meta;
	json_object *list;

	put_text(report, "version", meta->version);
	put_number(report, "layout", meta->layout);
	list = put_array(report, "algorithms");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		struct algo_name name = algo_name(meta->name, id);
		json_object *algo =
			algo_to_json(list, id, &name, why_unavailable(meta, &now->registry, id));

		put_number(algo, "sockets", registry_sockets(&now->registry, name.text));
	}
	list = put_array(report, "attachments");
	for (size_t i = 0; i < now->attachments.count; i++)
		if (!now->attachments.entry[i].stale)
			rules_to_json(list, &now->attachments.entry[i].rules);
	list = put_object(report, "settings");
	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++)
		setting_to_json(list, key, now->values[key]);
	sctp_to_json(report, instance);
	reach_to_json(report, meta->engine);
}

enum status verb_status(const struct options *options, struct instance *instance)
{
	enum status status = instance_open(instance);
	struct snapshot now = {};
	bool loaded = !status;

	if (status == NOT_LOADED) {
		error_forget();
		status = OK;
	} else {
		status = status ?: registry_open(&now.registry, instance->dir);
		status = status ?: attachments_open(&now.attachments, instance->dir);
		status = status ?: config_read(instance, now.values);
		status = status ?: stats_read(instance, now.totals, false);
	}
	if (status)
		goto out;

	if (options->given & OPT(JSON)) {
		json_object *report = json_object_new_object();

		put_bool(report, "loaded", loaded);
		put_text(report, "pin_dir", instance->dir);
		if (loaded)
			add_json(report, instance, &now);
		print_json(report);
	} else if (loaded) {
		print_text(instance, &now);
	} else {
		printf("rtor is not loaded at %s; `rtor load` loads it\n", instance->dir);
	}
out:
	attachments_close(&now.attachments);
	registry_close(&now.registry);
	return status;
}
