// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <unistd.h>

#include "base/output.h"
#include "loader/stats.h"
#include "report/counters.h"
#include "report/metrics.h"
#include "verbs.h"

static void print_summary(const __u64 totals[RTOR_COUNTER_COUNT])
{
	__u64 restarts = totals[RTOR_RESTART_EXACT] + totals[RTOR_RESTART_PARTIAL];
	__u64 fired = totals[RTOR_FIRED], needless = totals[RTOR_NEEDLESS];

	printf("%llu restart%s led to %llu retransmission%s", restarts, plural(restarts), fired,
	       plural(fired));
	if (fired)
		printf(", %.0f ms sooner on average; %llu (%.1f%%) proved needless",
		       (double)totals[RTOR_SAVED_US] / 1e3 / (double)fired, needless,
		       100 * (double)needless / (double)fired);
	puts(".");
	if (totals[RTOR_SCTP_FIRED])
		printf("With SCTP, %llu timeout%s came %.0f ms sooner on average.\n",
		       totals[RTOR_SCTP_FIRED], plural(totals[RTOR_SCTP_FIRED]),
		       (double)totals[RTOR_SCTP_SAVED_US] / 1e3 / (double)totals[RTOR_SCTP_FIRED]);
	putchar('\n');
}

static void print_table(const __u64 totals[RTOR_COUNTER_COUNT])
{
	print_summary(totals);
	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++)
		printf("%-22s %12llu  %s\n", counters[id].name, totals[id], counters[id].help);
}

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
	__u64 totals[RTOR_COUNTER_COUNT];

	if (json && options->given & OPT(PROMETHEUS))
		return fail(BAD_INPUT, "--json and --prometheus exclude each other; give one");
	for (;;) {
		/* Opened afresh each time, so that a watch does not outlive an unload. */
		enum status status = instance_open(instance) ?: stats_read(instance, totals, reset);

		instance_close(instance);
		if (status)
			return status;
		if (json)
			print_as_json(totals);
		else if (options->given & OPT(PROMETHEUS))
			metrics_print(totals);
		else
			print_table(totals);
		if (!(options->given & OPT(WATCH)) || fflush(stdout))
			return OK;

		reset = false;
		sleep(1);
		if (!json)
			fputs(isatty(STDOUT_FILENO) ? "\033[H\033[2J" : "\n", stdout);
	}
}
