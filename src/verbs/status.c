// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "loader/stats.h"
#include "loader/survey.h"
#include "report/attachments.h"
#include "report/health.h"
#include "report/hooks.h"
#include "report/reach.h"
#include "report/redundancy.h"
#include "report/sctp.h"
#include "report/stats.h"
#include "settings/keys.h"
#include "verbs.h"

/* Why new sockets cannot choose the algorithm, or NULL if they can. */
static const char *why_unavailable(const struct meta *meta, const struct users *users,
				   enum algo_id id)
{
	if (users->registered[id])
		return NULL;
	return *meta->unavailable[id] ? meta->unavailable[id] :
					"it is no longer registered; reload rtor";
}

static void print_verdicts(const struct health *health, bool with_rules)
{
	for_count(verdict, health->verdict, health->verdicts) {
		printf("%s: %s%s\n", verdict->subject.text,
		       verdict->is_healthy ? "" : "NOT WORKING: ", verdict->text);
		if (with_rules && verdict->attachment) {
			printf("  ");
			rules_print(&verdict->attachment->rules);
		}
	}
	if (!health->verdicts)
		puts("Nothing is attached; `rtor attach --thin UNIT` or `rtor run --thin -- COMMAND` gives a program rtor.");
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

/* Without @all, those in use. */
static void print_algorithms(const struct meta *meta, const struct users *users, bool all)
{
	for (enum algo_id id = 0, shown = 0; id < ALGO_COUNT; id++) {
		const char *why = why_unavailable(meta, users, id);

		if (!all && !users->sockets[id] && !users->defaults[id])
			continue;
		if (!shown++)
			puts("algorithms:");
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

static void print_text(struct health *now, const __u64 totals[RTOR_COUNTER_COUNT], bool all)
{
	const struct instance *instance = now->instance;
	const struct meta *meta = &instance->meta;

	print_verdicts(now, true);
	printf("rtor %s is loaded at %s, with the %s engine; %s is watching\n", meta->version,
	       instance->dir, engine_name(meta->engine),
	       now->is_watched ? "`rtor watch`" : "nothing");
	reach_print_warnings(meta->engine);
	print_changed_settings(now->values);
	stats_print_summary(totals);
	print_algorithms(meta, &now->users, all);
	hooks_print(&now->inventory, all);
	if (all)
		redundancy_print(instance, hooks_working(&now->inventory));
	sctp_print(instance, totals, all);
	if (all)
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

static void add_verdicts(json_object *report, const struct health *health)
{
	json_object *attachments = put_array(report, "attachments");
	json_object *problems = put_array(report, "problems");

	put_bool(report, "watching", health->is_watched);
	for_count(verdict, health->verdict, health->verdicts) {
		json_object *entry;

		if (verdict->attachment && !verdict->attachment->stale) {
			entry = rules_to_json(attachments, &verdict->attachment->rules);
			put_text(entry, "title", verdict->subject.text);
			put_bool(entry, "healthy", verdict->is_healthy);
			put_text(entry, "verdict", verdict->text);
		}
		if (!verdict->is_healthy) {
			entry = put_object(problems, NULL);
			put_text(entry, "title", verdict->subject.text);
			put_text(entry, "verdict", verdict->text);
		}
	}
}

static void add_json(json_object *report, struct health *now)
{
	const struct instance *instance = now->instance;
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
	add_verdicts(report, now);
	list = put_object(report, "settings");
	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++)
		setting_to_json(list, key, now->values[key]);
	hooks_to_json(report, &now->inventory);
	redundancy_to_json(report, hooks_working(&now->inventory));
	sctp_to_json(report, instance);
	reach_to_json(report, meta->engine);
}

static void print_as_json(const char *dir, struct health *now, const struct survey *strays)
{
	json_object *report = json_object_new_object();

	put_bool(report, "loaded", now->instance);
	put_text(report, "pin_dir", dir);
	put_bool(report, "healthy", now->is_healthy);
	if (now->instance)
		add_json(report, now);
	else
		add_strays(report, strays);
	print_json(report);
}

/* With --health, the status is the answer and needs no message. */
enum status verb_status(const struct options *options, struct instance *instance)
{
	const bool only_health = options->given & OPT(HEALTH);
	enum status status = instance_open(instance);
	__u64 totals[RTOR_COUNTER_COUNT];
	static struct survey strays;
	struct health now = {};

	if (status == NOT_LOADED) {
		error_forget();
		survey_strays(&strays, instance->dir);
		status = OK;
	} else {
		status = status					     ?:
				 stats_read(instance, totals, false) ?:
								       health_take(&now, instance);
	}
	if (!status && options->given & OPT(JSON))
		print_as_json(instance->dir, &now, &strays);
	else if (!status && !now.instance)
		print_absence(instance->dir, &strays);
	else if (!status && only_health)
		print_verdicts(&now, false);
	else if (!status)
		print_text(&now, totals, options->given & OPT(VERBOSE));
	if (!status && only_health && !now.is_healthy)
		status = now.instance ? FAILED : NOT_LOADED;
	health_free(&now);
	return status;
}
