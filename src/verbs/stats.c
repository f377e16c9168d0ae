// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "base/output.h"
#include "loader/stats.h"
#include "report/metrics.h"
#include "report/stats.h"
#include "verbs.h"

static void print_as_json(const __u64 totals[RTOR_COUNTER_COUNT])
{
	json_object *report = json_object_new_object();

	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++)
		put_number(report, counters[id].name, totals[id]);
	print_json(report);
}

enum status verb_stats(const struct options *options, struct instance *instance)
{
	bool json = options->given & OPT(JSON), reset = options->given & OPT(RESET);
	bool metrics = options->given & OPT(PROMETHEUS);
	__u64 totals[RTOR_COUNTER_COUNT];

	if (json && metrics)
		return fail(BAD_INPUT, "--json and --prometheus exclude each other; give one");
	for (;;) {
		/* Opened afresh each time, so that a watch does not outlive an unload. */
		enum status status = instance_open(instance) ?: stats_read(instance, totals, reset);

		if (status == NOT_LOADED && metrics)
			metrics_print_loaded(false);
		else if (!status && metrics)
			status = metrics_print(instance, totals);
		else if (!status && json)
			print_as_json(totals);
		else if (!status)
			stats_print(totals, options->given & OPT(ALL));
		instance_close(instance);
		if (status || !(options->given & OPT(WATCH)) || fflush(stdout))
			return status;

		reset = false;
		sleep(1);
		if (!json)
			fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
	}
}
