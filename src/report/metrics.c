// SPDX-License-Identifier: GPL-2.0
#include "metrics.h"

#include <stdio.h>
#include <string.h>

#include "loader/config.h"
#include "users.h"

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

static void print_histogram(const char *name, const char *help, const __u64 buckets[SAVED_BUCKETS],
			    __u64 sum_us)
{
	__u64 so_far = 0;

	printf("# HELP %s %s\n# TYPE %s histogram\n", name, help, name);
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

static void begin_gauge(const char *name, const char *help)
{
	printf("# HELP %s %s\n# TYPE %s gauge\n", name, help, name);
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

enum status metrics_print(const struct instance *instance, const __u64 totals[RTOR_COUNTER_COUNT])
{
	const struct meta *meta = &instance->meta;
	__u32 values[RTOR_KEY_COUNT];
	struct users users;
	enum status status = config_read(instance, values) ?: users_count(instance, &users);

	if (status)
		return status;
	metrics_print_loaded(true);
	begin_gauge("rtor_enabled", "whether the key of that name is on");
	printf("rtor_enabled %d\n", !!values[RTOR_KEY_ENABLED]);
	begin_gauge("rtor_info", "the engine in use, and the release of its programs");
	printf("rtor_info{engine=\"%s\",version=\"%.*s\"} 1\n", engine_name(meta->engine),
	       (int)strcspn(meta->version, "\"\\\n"), meta->version);
	print_by_algorithm("rtor_sockets", "sockets that use the algorithm, listeners included",
			   meta, users.sockets);
	print_by_algorithm("rtor_namespace_defaults", "network namespaces whose default it is",
			   meta, users.defaults);

	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++)
		if (!is_bucket(id) && id != RTOR_SAVED_US)
			print_counter(&counters[id], totals[id]);
	print_histogram("rtor_saved_seconds",
			"how much sooner each retransmission by a restarted timer left",
			&totals[RTOR_SAVED_UPTO_4MS], totals[RTOR_SAVED_US]);
	print_histogram("rtor_thin_saving_seconds",
			"how much sooner each retransmission by the thin-stream mechanisms left",
			&totals[RTOR_THIN_SAVED_UPTO_4MS], totals[RTOR_THIN_SAVED_US]);
	return OK;
}
