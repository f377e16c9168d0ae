// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>

#include "attaching.h"
#include "base/child.h"
#include "base/lock.h"
#include "loader/attach.h"
#include "loader/defaults.h"
#include "loader/stats.h"
#include "report/attachments.h"
#include "report/groups.h"
#include "report/redundancy.h"
#include "scope.h"

/* How to tell afterwards whether anything was enrolled. */
struct baseline {
	__u32 program_id;
	__u64 associations;
};

/* SCTP's programs count for all attachments together. */
static __u64 associations_enrolled(const char *dir)
{
	struct instance instance = INSTANCE_AT(dir);
	__u64 totals[RTOR_COUNTER_COUNT] = {};

	if (instance_open(&instance) || stats_read(&instance, totals, false))
		error_forget();
	instance_close(&instance);
	return totals[RTOR_SCTP_ENROLLED];
}

static void warn_if_idle(const struct rules *rules, const char *dir, struct baseline before,
			 int ending)
{
	struct outcome outcome;

	if ((WIFEXITED(ending) &&
	     (WEXITSTATUS(ending) == EXIT_CANNOT_RUN || WEXITSTATUS(ending) == EXIT_NOT_FOUND)) ||
	    !attachment_outcome(before.program_id, &outcome) || outcome.has_enrolled ||
	    (rules->sctp && associations_enrolled(dir) != before.associations))
		return;
	if (*outcome.other_base)
		fprintf(stderr,
			"rtor: the command ended with no connection enrolled. They used %.15s, which rtor cannot build on.\n",
			outcome.other_base);
	else
		fputs("rtor: the command ended with no connection enrolled. If it made any, they missed --port or --to, chose an algorithm of their own, or were made in another cgroup, as a container's are; `rtor attach --pid` covers one of those.\n",
		      stderr);
}

/* They end with the attachment. */
static void print_figures(struct rules *rules, const char *dir)
{
	struct instance instance = INSTANCE_AT(dir);
	static struct comparison comparison;

	rules->id = rules_id(rules);
	if (instance_open(&instance) || groups_take(&comparison, &instance, rules, false))
		error_forget();
	else
		groups_print(stderr, &comparison, rules);
	instance_close(&instance);
}

static void print_what_it_gets(const struct instance *instance, const struct attaching *attaching)
{
	const struct rules *rules = &attaching->rules;
	const char *engine = engine_name(instance->meta.engine);

	fprintf(stderr, "rtor: %s", attaching->has_loaded ? "loaded, until `rtor unload`. " : "");
	if (*attaching->no_hooks)
		fprintf(stderr,
			"The command gets the thin-stream mechanisms with the %s engine, but no held copies%s: %s.\n",
			engine, rules->flags & ASKS_DUP ? " or redundancy" : "",
			attaching->no_hooks);
	else
		fprintf(stderr,
			"The command gets held copies%s on each device that it uses, and the %s engine where none can be hooked, as on loopback.\n",
			rules->flags & ASKS_DUP ? " and redundancy" : "", engine);
}

static void print_notices(const struct instance *instance, const struct attaching *attaching)
{
	if (attaching->rules.flags & HAS_SHARE)
		fprintf(stderr,
			"rtor: %g%% of the command's connections get rtor; `rtor stats %s` compares them with the rest.\n",
			rules_percent(&attaching->rules), attaching->rules.cgroup);
	if (attaching->rules.flags & ASKS_THIN && !rules_only_observe(&attaching->rules))
		print_what_it_gets(instance, attaching);
	rules_warn_of_base(&attaching->rules, instance->meta.name, default_algorithm().text);
	redundancy_print_notice(instance, &attaching->rules);
}

enum status verb_run(const struct options *options, struct instance *instance)
{
	struct child child = { .argv = options->args };
	struct attaching attaching = { .rules = options->rules };
	struct rules *rules = &attaching.rules;
	struct scope scope = { .pin_dir = instance->dir };
	enum status status = options->user ? child_find_user(&child, options->user) : OK;
	struct baseline before = {};
	struct path procs;
	int ending = 0;

	rules->origin = ORIGIN_RUN;
	status = status ?: attaching_prepare(&attaching, options, instance);
	scope.wants_hooks = rules->flags & ASKS_THIN;
	status = status ?: scope_create(&scope);
	memcpy(rules->cgroup, scope.name, sizeof(rules->cgroup));
	status = status ?: attach(instance, rules);
	if (status) {
		attaching_undo(&attaching, instance->dir);
	} else {
		before = (struct baseline){ attachment_program(instance->dir, scope.name),
					    associations_enrolled(instance->dir) };
		print_notices(instance, &attaching);
	}

	/* The command may run for months, and must keep neither the maps nor others waiting. */
	instance_close(instance);
	lock_release();

	procs = path_join(scope.path.text, "cgroup.procs");
	child.cgroup_procs = procs.text;
	status = status ?: child_run(&child, &ending);

	/* Unless a daemon is left in it, nothing remains by the time we have exited. */
	if (scope.janitor > 0 && scope_is_empty(&scope)) {
		warn_if_idle(rules, instance->dir, before, ending);
		if (!status && rules->flags & HAS_SHARE)
			print_figures(rules, instance->dir);
		scope_remove(&scope);
	}
	if (!status)
		child_end_alike(ending);
	return status;
}
