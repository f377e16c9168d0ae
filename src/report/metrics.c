// SPDX-License-Identifier: GPL-2.0
#include "metrics.h"

#include <stdbool.h>
#include <stdio.h>
#include <string.h>

#define HISTOGRAM "rtor_saved_seconds"

static void print_seconds(__u64 us)
{
	printf("%llu.%06llu\n", us / 1000000, us % 1000000);
}

static void print_counter(const struct counter *counter, __u64 total)
{
	int length = strlen(counter->name);
	bool time = !strcmp(counter->name + length - strlen("_us"), "_us");
	char name[64];

	snprintf(name, sizeof(name), "rtor_%.*s%s_total",
		 time ? length - (int)strlen("_us") : length, counter->name,
		 time ? "_seconds" : "");
	printf("# HELP %s %s\n# TYPE %s counter\n%s ", name, counter->help, name, name);
	if (time)
		print_seconds(total);
	else
		printf("%llu\n", total);
}

static void print_histogram(const __u64 totals[RTOR_COUNTER_COUNT])
{
	__u64 so_far = 0, bound_us = RTOR_SAVED_FIRST_BOUND_US;

	puts("# HELP " HISTOGRAM " how much sooner each retransmission by a restarted timer left\n"
	     "# TYPE " HISTOGRAM " histogram");
	for (enum rtor_counter id = RTOR_SAVED_UPTO_4MS; id < RTOR_SAVED_MORE;
	     id++, bound_us *= 2) {
		so_far += totals[id];
		printf(HISTOGRAM "_bucket{le=\"%g\"} %llu\n", (double)bound_us / 1e6, so_far);
	}
	so_far += totals[RTOR_SAVED_MORE];
	printf(HISTOGRAM "_bucket{le=\"+Inf\"} %llu\n" HISTOGRAM "_count %llu\n" HISTOGRAM "_sum ",
	       so_far, so_far);
	print_seconds(totals[RTOR_SAVED_US]);
}

void metrics_print(const __u64 totals[RTOR_COUNTER_COUNT])
{
	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++)
		if (id < RTOR_SAVED_US || id > RTOR_SAVED_MORE)
			print_counter(&counters[id], totals[id]);
	print_histogram(totals);
}
