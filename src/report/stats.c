// SPDX-License-Identifier: GPL-2.0
#include "stats.h"

#include <stdio.h>
#include <string.h>

#include "base/output.h"
#include "base/util.h"

#define BAR "########################################"

/* A counter belongs to the last whose prefix it has. */
static const struct group {
	const char *title;
	const char *prefix[3];
} groups[] = {
	{ "RTO Restart", { "" } },
	{ "ACKs that restarted no timer", { "skip_" } },
	{ "Thin streams", { "thin_", "floor_", "peer_" } },
	{ "Held copies", { "copy_" } },
	{ "Redundancy", { "dup_" } },
	{ "Shared networks", { "braked", "nat_" } },
	{ "SCTP", { "sctp_" } },
	{ "Enrolment", { "enrol" } },
	{ "Tracing", { "trace_" } },
};

static const struct group *group_of(const char *name)
{
	const struct group *found = groups;

	for_each(group, groups)
		for_each(prefix, group->prefix)
			if (*prefix && has_prefix(name, *prefix))
				found = group;
	return found;
}

static void print_average(__u64 saved_us, __u64 count)
{
	if (count)
		printf(", %.0f ms sooner on average", (double)saved_us / 1e3 / (double)count);
}

static void print_redundancy(const __u64 totals[RTOR_COUNTER_COUNT])
{
	const __u64 hidden = totals[RTOR_DUP_HIDDEN], packets = totals[RTOR_DUP_TWINS];

	if (!totals[RTOR_DUP_BYTES])
		return;
	printf(" Redundancy cost %llu packet%s and %.1f kB, and hid %llu loss%s", packets,
	       plural(packets), (double)totals[RTOR_DUP_BYTES] / 1024, hidden,
	       hidden == 1 ? "" : "es");
	print_average(totals[RTOR_DUP_SAVED_US], hidden);
	putchar('.');
}

void stats_print_summary(const __u64 totals[RTOR_COUNTER_COUNT])
{
	__u64 restarts = totals[RTOR_RESTART_EXACT] + totals[RTOR_RESTART_PARTIAL];
	__u64 fired = totals[RTOR_FIRED], thin = totals[RTOR_THIN_FIRED],
	      sctp = totals[RTOR_SCTP_FIRED];
	__u64 saved_us = totals[RTOR_SAVED_US] + totals[RTOR_THIN_SAVED_US] +
			 totals[RTOR_SCTP_SAVED_US] + totals[RTOR_DUP_SAVED_US];
	__u64 needless = totals[RTOR_NEEDLESS] + totals[RTOR_THIN_NEEDLESS];

	printf("Saved %.1f s in all, by estimate. ", (double)saved_us / 1e6);
	if (thin) {
		printf("The thin-stream mechanisms led to %llu retransmission%s", thin,
		       plural(thin));
		print_average(totals[RTOR_THIN_SAVED_US], thin);
		printf("; ");
	}
	printf("%llu restart%s led to %llu retransmission%s", restarts, plural(restarts), fired,
	       plural(fired));
	print_average(totals[RTOR_SAVED_US], fired);
	if (fired || thin)
		printf("; %llu (%.1f%%) proved needless, and %llu made up for a lost ACK", needless,
		       100 * (double)needless / (double)(fired + thin),
		       totals[RTOR_LOST_ACK] + totals[RTOR_THIN_LOST_ACK]);
	putchar('.');
	print_redundancy(totals);
	if (sctp) {
		printf(" With SCTP, %llu retransmission%s", sctp, plural(sctp));
		print_average(totals[RTOR_SCTP_SAVED_US], sctp);
		putchar('.');
	}
	putchar('\n');
}

static void print_histogram(const __u64 totals[RTOR_COUNTER_COUNT])
{
	__u64 count[SAVED_BUCKETS], most = 0;
	int first = SAVED_BUCKETS, last = 0;

	for (int i = 0; i < SAVED_BUCKETS; i++) {
		count[i] = totals[RTOR_SAVED_UPTO_4MS + i] + totals[RTOR_THIN_SAVED_UPTO_4MS + i];
		most = count[i] > most ? count[i] : most;
		first = count[i] && i < first ? i : first;
		last = count[i] ? i : last;
	}
	if (!most)
		return;
	puts("\nTCP retransmissions, by the time that they saved:");
	for (int i = first; i <= last; i++) {
		bool beyond = i == SAVED_BUCKETS - 1;

		printf("  %-5s %4d ms %10llu  %.*s\n", beyond ? "over" : "up to",
		       (RTOR_SAVED_FIRST_BOUND_US / 1000) << (i - beyond), count[i],
		       (int)((double)count[i] / (double)most * (sizeof(BAR) - 2)) + !!count[i],
		       BAR);
	}
}

void stats_print(const __u64 totals[RTOR_COUNTER_COUNT], bool all)
{
	stats_print_summary(totals);
	print_histogram(totals);
	for_each(group, groups) {
		bool titled = false;

		for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++) {
			if (group_of(counters[id].name) != group ||
			    (!all && (!totals[id] || is_bucket(id))))
				continue;
			if (!titled)
				printf("\n%s:\n", group->title);
			titled = true;
			printf("  %-22s %12llu  %s\n", counters[id].name, totals[id],
			       counters[id].help);
		}
	}
}
