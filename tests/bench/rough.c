// SPDX-License-Identifier: GPL-2.0
/* Paths and peers that make the wait hard to learn: the waste, and how soon a loss is mended. */
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

#define JIFFY_MS 4
#define STOCK_FLOOR_MS 200
#define BUDGET_PERCENT 1

static const struct {
	const char *name;
	struct cell cell;
} made_up[] = {
	{ "lwip", { "seven", 20, 2, 250, .receiver = LWIP } },
	{ "steps", { "seven", 10, 2, .weather = STEPS } },
	{ "beacon", { "seven", 5, 2, .weather = BEACON } },
	{ "windows", { "seven", 20, 2, 40, .receiver = WINDOWS } },
	{ "macos", { "seven", 20, 2, 100, .receiver = MACOS } },
};

static void print_row(const char *path, const char *contender, struct waste waste, double brief)
{
	printf("rough,%s,%s,%.2f,%.1f,%.2f\n", path, contender, waste.needless_percent,
	       waste.repair_ms, brief);
}

static struct waste play(const char *path, struct cell cell, const struct contender *contender,
			 size_t messages)
{
	struct waste waste = measure_waste(&cell, contender, messages);

	cell.connection_messages = 5;
	print_row(path, contender->name, waste,
		  measure_waste(&cell, contender, messages / 2).needless_percent);
	return waste;
}

/* The fastest rto_min that stays within the budget, of those that a bisection tries. */
static void play_best_fixed(const char *path, const struct cell *cell, struct waste stock,
			    size_t messages)
{
	unsigned int best_ms = STOCK_FLOOR_MS, too_low = 0, enough = STOCK_FLOOR_MS / JIFFY_MS;
	struct waste best = stock;
	char name[32];

	while (enough - too_low > 1) {
		unsigned int middle = (too_low + enough) / 2;
		const struct contender fixed = { "", "cubic",
						 .route_rto_min_ms = middle * JIFFY_MS };
		struct waste waste = measure_waste(cell, &fixed, messages);

		if (waste.needless_percent > stock.needless_percent + BUDGET_PERCENT) {
			too_low = middle;
			continue;
		}
		enough = middle;
		if (waste.repair_ms < best.repair_ms) {
			best = waste;
			best_ms = fixed.route_rto_min_ms;
		}
	}
	snprintf(name, sizeof(name), "rto_min=%ums", best_ms);
	print_row(path, name, best, 0);
}

void run_rough(const char *path, const struct contender *contender, size_t messages)
{
	const char *name = strrchr(path, '/') ? strrchr(path, '/') + 1 : path;
	const bool is_stock = strcmp(contender->name, "cubic") == 0;
	struct trace trace = {};
	struct waste waste;
	struct cell cell = {};

	if (!is_stock && fnmatch("rtor_thin*", contender->name, 0))
		return;
	for (size_t i = 0; i < COUNT(made_up); i++)
		if (strcmp(path, made_up[i].name) == 0)
			cell = made_up[i].cell;
	if (!cell.traffic) {
		trace = trace_read(path);
		cell = trace.is_schedule ? (struct cell){ "seven", 40, 2 } :
					   (struct cell){ "rpc", trace.least_ms, 3 };
		cell.trace = &trace;
	}
	waste = play(name, cell, contender, messages);
	if (is_stock)
		play_best_fixed(name, &cell, waste, messages);
	free(trace.ms);
}
