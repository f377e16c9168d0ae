// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "attaching.h"
#include "base/output.h"
#include "loader/hooks.h"
#include "loader/residents.h"
#include "loader/watcher.h"
#include "report/attachments.h"
#include "report/health.h"
#include "report/redundancy.h"

static void print_live(const struct residents *residents)
{
	const __u32 enrolled = residents->live.live_enrolled, left = residents->live.live_left;

	if (residents->are_unknown)
		puts("Left all live connections as they were, as this kernel has refused the program that enrols them.");
	else
		printf("Enrolled %u live connection%s, and left %u as %s.\n", enrolled,
		       plural(enrolled), left, left == 1 ? "it was" : "they were");
}

/* Without a watcher, this is the one chance to hook the devices that it is going to use. */
static void meet_residents(struct instance *instance, const struct attaching *attaching)
{
	const struct rules *rules = &attaching->rules;
	const bool expects = rules->flags & ASKS_THIN && !rules_only_observe(rules) &&
			     !*attaching->no_hooks && !is_watched(instance->dir);
	struct residents residents = {};
	struct attachments list;

	if (attachments_open(&list, instance->dir))
		error_forget();
	for_count(attachment, list.entry, list.count)
		if (!attachment->stale && !strcmp(attachment->rules.cgroup, rules->cgroup))
			residents_meet(&residents, instance, attachment, expects);
	attachments_close(&list);
	print_live(&residents);
	rules_warn_of_base(rules, instance->meta.name, residents.other_base.text);
}

static void print_verdict(const struct instance *instance, const struct attaching *attaching)
{
	const struct rules *rules = &attaching->rules;
	struct health health;

	if (*attaching->no_hooks) {
		printf("No hook can be made here, so the %s engine acts%s: %s.\n",
		       engine_name(instance->meta.engine),
		       rules->flags & ASKS_DUP ? ", without redundancy" : "", attaching->no_hooks);
		return;
	}
	if (health_take(&health, instance))
		error_forget();
	for_count(verdict, health.verdict, health.verdicts)
		if (verdict->attachment &&
		    !strcmp(verdict->attachment->rules.cgroup, rules->cgroup))
			printf("%s: %s.\n", verdict->subject.text, verdict->text);
	if (rules->flags & ASKS_THIN && !rules_only_observe(rules) && !health.is_watched)
		puts("Nothing is watching, so no new device will be hooked; start the unit rtor-watch, or `rtor watch`.");
	health_free(&health);
}

enum status verb_attach(const struct options *options, struct instance *instance)
{
	struct attaching attaching = { .rules = options->rules };
	struct rules *rules = &attaching.rules;
	enum status status = target_parse(options, rules) ?: cgroup_check_unit(rules);
	bool replaces;

	rules->origin = ORIGIN_COMMAND;
	status = status ?: attaching_prepare(&attaching, options, instance);
	replaces = !status && attachment_program(instance->dir, rules->cgroup);
	status = status ?: attach(instance, rules);
	if (status) {
		attaching_undo(&attaching, instance->dir);
		return status;
	}
	if (attaching.has_loaded)
		printf("Loaded rtor, with the %s engine.\n", engine_name(instance->meta.engine));
	printf("Attached ");
	rules_print(rules);
	if (replaces)
		puts("That replaces its earlier attachment.");
	meet_residents(instance, &attaching);
	status = hooks_follow_attachments(instance);
	if (status)
		return status;
	print_verdict(instance, &attaching);
	redundancy_print_notice(instance, rules);
	return OK;
}
