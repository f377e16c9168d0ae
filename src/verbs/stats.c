// SPDX-License-Identifier: GPL-2.0
#include <fnmatch.h>
#include <stdio.h>
#include <unistd.h>

#include "base/output.h"
#include "loader/meters.h"
#include "loader/stats.h"
#include "report/groups.h"
#include "report/metrics.h"
#include "report/stats.h"
#include "system/cgroup.h"
#include "verbs.h"

static void print_as_json(const __u64 totals[RTOR_COUNTER_COUNT])
{
	json_object *report = json_object_new_object();

	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++)
		put_number(report, counters[id].name, totals[id]);
	print_json(report);
}

static enum status show_counters(const struct options *options, struct instance *instance,
				 bool reset)
{
	const bool metrics = options->given & OPT(PROMETHEUS);
	__u64 totals[RTOR_COUNTER_COUNT];
	enum status status = instance_open(instance) ?: stats_read(instance, totals, reset);

	if (status == NOT_LOADED && metrics)
		metrics_print_loaded(false);
	else if (!status && metrics)
		status = metrics_print(instance, totals);
	else if (!status && options->given & OPT(JSON))
		print_as_json(totals);
	else if (!status)
		stats_print(totals, options->given & OPT(ALL));
	return status;
}

static bool covers(const char *pattern, const char *cgroup)
{
	return cgroup_is_above(pattern, cgroup) ||
	       !fnmatch(pattern, cgroup, FNM_PATHNAME | FNM_LEADING_DIR | FNM_NOESCAPE);
}

/* A process may be in a cgroup beneath the one that is attached. The list has the nearest last. */
static enum status find_attachment(const struct instance *instance, bool by_pid,
				   struct rules *rules)
{
	const struct attachment *found = NULL;
	struct attachments list;
	enum status status = attachments_open(&list, instance->dir);

	for_count(attachment, list.entry, list.count)
		if (!attachment->stale &&
		    (attachment_is_meant(attachment, rules) ||
		     (by_pid && covers(attachment->rules.cgroup, rules->cgroup))))
			found = attachment;
	if (found)
		*rules = found->rules;
	else if (!status)
		status = fail(
			FAILED,
			"%s is not attached; `rtor attach --share 0` only observes it, and `rtor status` lists what is",
			rules->cgroup);
	attachments_close(&list);
	return status;
}

static enum status show_groups(const struct options *options, struct instance *instance, bool reset)
{
	static struct comparison comparison;
	static struct rules rules;
	enum status status = target_parse(options, &rules) ?: instance_open(instance);

	status = status ?: find_attachment(instance, options->pid, &rules);
	if (!status && !is_measured(instance, &rules))
		status = fail(FAILED, "%s is not measured: " WHY_UNMEASURED, rules.cgroup);
	status = status ?: groups_take(&comparison, instance, &rules, reset);
	if (!status && options->given & OPT(JSON))
		groups_print_json(&comparison, &rules);
	else if (!status)
		groups_print(stdout, &comparison, &rules);
	return status;
}

enum status verb_stats(const struct options *options, struct instance *instance)
{
	const bool json = options->given & OPT(JSON), of_one = options->arg_count || options->pid;
	bool reset = options->given & OPT(RESET);

	if (json && options->given & OPT(PROMETHEUS))
		return fail(BAD_INPUT, "--json and --prometheus exclude each other; give one");
	if (of_one && options->given & OPT(PROMETHEUS))
		return fail(BAD_INPUT,
			    "--prometheus reports all attachments; leave out the cgroup");
	for (;;) {
		/* Opened afresh each time, so that a watch does not outlive an unload. */
		const enum status status =
			(of_one ? show_groups : show_counters)(options, instance, reset);

		instance_close(instance);
		if (status || !(options->given & OPT(WATCH)) || fflush(stdout))
			return status;

		reset = false;
		sleep(1);
		if (!json)
			fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
	}
}
