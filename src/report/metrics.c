// SPDX-License-Identifier: GPL-2.0
#include "metrics.h"

#include <stdio.h>
#include <string.h>

#include "group_metrics.h"
#include "health.h"
#include "prometheus.h"

static void print_counter(const struct counter *counter, __u64 total)
{
	int length = strlen(counter->name);
	bool time = !strcmp(counter->name + length - strlen("_us"), "_us");
	char name[64];

	snprintf(name, sizeof(name), "rtor_%.*s%s_total",
		 time ? length - (int)strlen("_us") : length, counter->name,
		 time ? "_seconds" : "");
	begin_metric(name, "counter", counter->help);
	printf("%s ", name);
	if (time)
		print_seconds(total);
	else
		printf("%llu\n", total);
}

static void print_histogram(const char *name, const char *help, const __u64 buckets[SAVED_BUCKETS],
			    __u64 sum_us)
{
	__u64 so_far = 0;

	begin_metric(name, "histogram", help);
	for (int i = 0; i < SAVED_BUCKETS - 1; i++) {
		so_far += buckets[i];
		printf("%s_bucket{le=\"%g\"} %llu\n", name, (RTOR_SAVED_FIRST_BOUND_US << i) / 1e6,
		       so_far);
	}
	so_far += buckets[SAVED_BUCKETS - 1];
	printf("%s_bucket{le=\"+Inf\"} %llu\n%s_count %llu\n%s_sum ", name, so_far, name, so_far,
	       name);
	print_seconds(sum_us);
}

/* An algorithm's name has no character that would need escaping. */
static void print_by_algorithm(const char *name, const char *help, const struct meta *meta,
			       const unsigned int count[ALGO_COUNT])
{
	begin_gauge(name, help);
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		printf("%s{algorithm=\"%s\"} %u\n", name, algo_name(meta->name, id).text,
		       count[id]);
}

void metrics_print_loaded(bool loaded)
{
	begin_gauge("rtor_loaded", "whether rtor is loaded");
	printf("rtor_loaded %d\n", loaded);
}

static void print_health(const struct health *health)
{
	size_t hooks = 0;

	begin_gauge("rtor_healthy", "whether all that was asked for is in force");
	printf("rtor_healthy %d\n", health->is_healthy);
	begin_gauge("rtor_attachment_healthy", "the same for one attachment");
	for_count(verdict, health->verdict, health->verdicts) {
		if (!verdict->attachment || verdict->attachment->rules.origin == ORIGIN_RUN)
			continue;
		printf("rtor_attachment_healthy{cgroup=\"");
		print_label(verdict->attachment->rules.cgroup);
		printf("\"} %d\n", verdict->is_healthy);
	}
	begin_gauge("rtor_watching", "whether `rtor watch` is running");
	printf("rtor_watching %d\n", health->is_watched);
	for_count(item, health->inventory.item, health->inventory.items)
		hooks += item->state == HOOK_WORKS;
	begin_gauge("rtor_hooks", "devices whose hook works");
	printf("rtor_hooks %zu\n", hooks);
}

static void print_all(const struct health *health, const __u64 totals[RTOR_COUNTER_COUNT])
{
	const struct meta *meta = &health->instance->meta;

	metrics_print_loaded(true);
	begin_gauge("rtor_enabled", "whether the key of that name is on");
	printf("rtor_enabled %d\n", !!health->values[RTOR_KEY_ENABLED]);
	begin_gauge("rtor_info", "the engine in use, and the release of its programs");
	printf("rtor_info{engine=\"%s\",version=\"%.*s\"} 1\n", engine_name(meta->engine),
	       (int)strcspn(meta->version, "\"\\\n"), meta->version);
	print_by_algorithm("rtor_sockets", "sockets that use the algorithm, listeners included",
			   meta, health->users.sockets);
	print_by_algorithm("rtor_namespace_defaults", "network namespaces whose default it is",
			   meta, health->users.defaults);
	print_health(health);
	group_metrics_print(health->instance, &health->inventory.demand.attachments);

	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++)
		if (!is_bucket(id) && id != RTOR_SAVED_US)
			print_counter(&counters[id], totals[id]);
	print_histogram("rtor_saved_seconds",
			"how much sooner each retransmission by a restarted timer left",
			&totals[RTOR_SAVED_UPTO_4MS], totals[RTOR_SAVED_US]);
	print_histogram("rtor_thin_saving_seconds",
			"how much sooner each retransmission by the thin-stream mechanisms left",
			&totals[RTOR_THIN_SAVED_UPTO_4MS], totals[RTOR_THIN_SAVED_US]);
}

enum status metrics_print(const struct instance *instance, const __u64 totals[RTOR_COUNTER_COUNT])
{
	struct health health;
	enum status status = health_take(&health, instance);

	if (!status)
		print_all(&health, totals);
	health_free(&health);
	return status;
}
