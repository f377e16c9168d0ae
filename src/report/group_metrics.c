// SPDX-License-Identifier: GPL-2.0
#include "group_metrics.h"

#include <stdio.h>

#include "groups.h"
#include "meter/buckets.h"
#include "prometheus.h"

/* With the bounds of the buckets below, this limits the number of series. */
#define MOST_ATTACHMENTS 32

/* From 128 us to 8 s. */
#define FIRST_BUCKET (3 * BUCKETS_A_DOUBLING)
#define LAST_BUCKET (19 * BUCKETS_A_DOUBLING)

static const struct histogram {
	const char *name, *help;
	int step;
} histograms[DELIVERIES] = {
	[DELIVERY_MESSAGE] = { "rtor_delivery_seconds",
			       "from the first leaving of a small write's segment to its ACK", 2 },
	[DELIVERY_LARGE] = { "rtor_large_write_seconds", "the same for a large write",
			     BUCKETS_A_DOUBLING },
};

static const struct total {
	const char *name, *help;
	size_t offset;
} totals[] = {
	{ "rtor_group_connections_total", "connections that were measured",
	  offsetof(struct figures, connections) },
	{ "rtor_group_packets_total", "their packets of data, with resends, copies and twins",
	  offsetof(struct figures, packets) },
	{ "rtor_group_bytes_total", "the data in those", offsetof(struct figures, bytes) },
};

struct subject {
	const struct rules *rules;
	struct comparison comparison;
};

static bool has_group(const struct subject *subject, enum group group)
{
	return group == GROUP_RTOR || rules_control_share(subject->rules) ||
	       subject->comparison.group[group].all.connections;
}

/* Leaves the braces open. */
static void begin_series(const char *name, const char *suffix, const struct subject *subject,
			 enum group group)
{
	printf("%s%s{cgroup=\"", name, suffix);
	print_label(subject->rules->cgroup);
	printf("\",group=\"%s\"", group_names[group]);
}

static void print_histogram(const struct subject *subject, enum group group, enum delivery kind)
{
	const struct summary *summary = &subject->comparison.group[group];
	const char *name = histograms[kind].name;
	__u64 so_far = 0;

	for (int i = 1; i <= LAST_BUCKET; i++) {
		so_far += summary->all.times[kind][i - 1];
		if (i < FIRST_BUCKET || i % histograms[kind].step)
			continue;
		begin_series(name, "_bucket", subject, group);
		printf(",le=\"%.7g\"} %llu\n", (bucket_bound(i) >> BOUND_SHIFT) / 1e6, so_far);
	}
	begin_series(name, "_bucket", subject, group);
	printf(",le=\"+Inf\"} %llu\n", summary->times[kind].samples);
	begin_series(name, "_count", subject, group);
	printf("} %llu\n", summary->times[kind].samples);
	begin_series(name, "_sum", subject, group);
	printf("} ");
	print_seconds(summary->all.sum_us[kind]);
}

static void print_total(const struct subject *subject, enum group group, const struct total *total)
{
	const char *all = (const char *)&subject->comparison.group[group].all;

	begin_series(total->name, "", subject, group);
	printf("} %llu\n", *(const __u64 *)(all + total->offset));
}

/* While one group gets no new connections, the two would be of different times. */
static void print_verdict(const struct subject *subject)
{
	if (!rules_control_share(subject->rules) || rules_only_observe(subject->rules))
		return;
	printf("rtor_worse_than_control{cgroup=\"");
	print_label(subject->rules->cgroup);
	printf("\"} %d\n", subject->comparison.finding == WORSE);
}

static void print_subjects(const struct subject *subjects, size_t count)
{
	for (enum delivery kind = 0; kind < DELIVERIES; kind++) {
		begin_metric(histograms[kind].name, "histogram", histograms[kind].help);
		for_count(subject, subjects, count)
			for (enum group group = 0; group < GROUPS && has_group(subject, group);
			     group++)
				print_histogram(subject, group, kind);
	}
	for_each(total, totals) {
		begin_metric(total->name, "counter", total->help);
		for_count(subject, subjects, count)
			for (enum group group = 0; group < GROUPS && has_group(subject, group);
			     group++)
				print_total(subject, group, total);
	}
	begin_gauge("rtor_worse_than_control", "whether that is the verdict of `rtor stats`");
	for_count(subject, subjects, count)
		print_verdict(subject);
}

/* Those with a share come first. A command's cgroup is new each time, so it needs one. */
void group_metrics_print(const struct instance *instance, const struct attachments *list)
{
	static struct subject subjects[MOST_ATTACHMENTS];
	size_t count = 0, omitted = 0;

	for (int wanted = HAS_SHARE; wanted >= 0; wanted -= HAS_SHARE) {
		for_count(attachment, list->entry, list->count) {
			const struct rules *rules = &attachment->rules;

			if (attachment->stale || (int)(rules->flags & HAS_SHARE) != wanted ||
			    (!wanted && rules->origin == ORIGIN_RUN))
				continue;
			if (count == MOST_ATTACHMENTS) {
				omitted++;
				continue;
			}
			subjects[count].rules = rules;
			groups_take(&subjects[count++].comparison, instance, rules, false);
		}
	}
	print_subjects(subjects, count);
	begin_gauge("rtor_attachments_omitted", "attachments that were too many for those series");
	printf("rtor_attachments_omitted %zu\n", omitted);
}
