// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "loader/attach.h"
#include "loader/config.h"
#include "loader/stats.h"
#include "loader/survey.h"
#include "report/attachments.h"
#include "report/hooks.h"
#include "report/reach.h"
#include "report/redundancy.h"
#include "report/sctp.h"
#include "report/stats.h"
#include "report/users.h"
#include "system/cgroup.h"
#include "verbs.h"

struct snapshot {
	struct users users;
	struct attachments attachments;
	__u32 values[RTOR_KEY_COUNT];
	__u64 totals[RTOR_COUNTER_COUNT];
};

/* Why new sockets cannot choose the algorithm, or NULL if they can. */
static const char *why_unavailable(const struct meta *meta, const struct users *users,
				   enum algo_id id)
{
	if (users->registered[id])
		return NULL;
	return *meta->unavailable[id] ? meta->unavailable[id] :
					"it is no longer registered; reload rtor";
}

/* Those whose cgroup @exists, or else those that match nothing. */
static void print_attachments(const struct attachments *list, const char *title, bool exists)
{
	for (size_t i = 0, shown = 0; i < list->count; i++) {
		if (list->entry[i].stale || cgroup_exists(list->entry[i].rules.cgroup) != exists)
			continue;
		if (!shown++)
			puts(title);
		printf("  ");
		rules_print(&list->entry[i].rules);
	}
}

static void print_changed_settings(const __u32 values[RTOR_KEY_COUNT])
{
	bool any = false;

	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++) {
		if (values[key] == settings[key].initial)
			continue;
		printf("%s  %s %s (default %s)\n",
		       any ? "" : "settings that differ from the default:\n", settings[key].name,
		       setting_format(key, values[key]).text,
		       setting_format(key, settings[key].initial).text);
		any = true;
	}
	if (!any)
		puts("settings: all as by default; `rtor get` lists them");
}

static void print_algorithms(const struct meta *meta, const struct users *users)
{
	puts("algorithms:");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		const char *why = why_unavailable(meta, users, id);

		printf("  %-15s %-6s ", algo_name(meta->name, id).text, algos[id].base);
		if (why)
			printf("unavailable: %s", why);
		else
			printf("%u socket%s", users->sockets[id], plural(users->sockets[id]));
		if (users->defaults[id])
			printf(", and the default of %u network namespace%s", users->defaults[id],
			       plural(users->defaults[id]));
		putchar('\n');
	}
}

static void print_text(const struct instance *instance, const struct snapshot *now)
{
	const struct meta *meta = &instance->meta;

	printf("rtor %s is loaded at %s%s\n", meta->version, instance->dir,
	       now->values[RTOR_KEY_ENABLED] ?
		       "" :
		       ", but switched off; `rtor set enabled on` switches it on");
	reach_print_warnings(meta->engine);
	print_attachments(&now->attachments, "attachments that match nothing:", false);
	print_changed_settings(now->values);
	stats_print_summary(now->totals);
	print_algorithms(meta, &now->users);
	print_attachments(&now->attachments, "attachments:", true);
	redundancy_print(instance, hooks_print(instance));
	sctp_print(instance, now->totals);
	reach_print(meta->engine);
}

static void print_absence(const char *dir, const struct survey *strays)
{
	for (size_t i = 0; i < strays->count; i++) {
		sighting_explain(&strays->entry[i]);
		puts(error_message());
		error_forget();
	}
	if (!strays->count)
		printf("rtor is not loaded at %s; `rtor load` loads it\n", dir);
}

static void add_strays(json_object *report, const struct survey *strays)
{
	json_object *orphans = put_array(report, "orphans"), *hidden = put_array(report, "hidden");

	for (size_t i = 0; i < strays->count; i++)
		put_text(strays->entry[i].orphan ? orphans : hidden, NULL, strays->entry[i].name);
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
			algo_to_json(list, id, &name, why_unavailable(meta, &now->users, id));

		put_number(algo, "sockets", now->users.sockets[id]);
		put_number(algo, "namespace_defaults", now->users.defaults[id]);
	}
	list = put_array(report, "attachments");
	for (size_t i = 0; i < now->attachments.count; i++)
		if (!now->attachments.entry[i].stale)
			rules_to_json(list, &now->attachments.entry[i].rules);
	list = put_object(report, "settings");
	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++)
		setting_to_json(list, key, now->values[key]);
	redundancy_to_json(report, hooks_to_json(report, instance));
	sctp_to_json(report, instance);
	reach_to_json(report, meta->engine);
}

enum status verb_status(const struct options *options, struct instance *instance)
{
	enum status status = instance_open(instance);
	static struct survey strays;
	struct snapshot now = {};
	bool loaded = !status;

	if (status == NOT_LOADED) {
		error_forget();
		survey_strays(&strays, instance->dir);
		status = OK;
	} else {
		status = status ?: users_count(instance, &now.users);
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
		else
			add_strays(report, &strays);
		print_json(report);
	} else if (loaded) {
		print_text(instance, &now);
	} else {
		print_absence(instance->dir, &strays);
	}
out:
	attachments_close(&now.attachments);
	return status;
}
