// SPDX-License-Identifier: GPL-2.0
#include "trace.h"

#include <err.h>
#include <fnmatch.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "clock.h"

#define LONGEST_MS 1e9

static void append(struct trace *trace, double ms)
{
	if (!(trace->count & (trace->count - 1)))
		trace->ms = reallocarray(trace->ms, 2 * trace->count + 1, sizeof(ms));
	if (!trace->ms)
		err(1, "allocate");
	if (!trace->count || ms < trace->least_ms)
		trace->least_ms = ms;
	trace->ms[trace->count++] = ms;
}

struct trace trace_read(const char *path)
{
	struct trace trace = { .is_schedule = !fnmatch("*.@(up|down)", path, FNM_EXTMATCH) };
	FILE *file = fopen(path, "re");
	char line[256], *end;

	if (!file)
		err(2, "cannot read the trace %s", path);
	for (size_t number = 1; fgets(line, sizeof(line), file); number++) {
		double ms = strtod(line, &end);

		if (!line[strspn(line, " \t\r\n")])
			continue;
		if (end[strspn(end, " \t\r\n")] || !(ms >= 0 && ms < LONGEST_MS))
			errx(2, "%s:%zu: expected one number of milliseconds", path, number);
		if (trace.is_schedule && trace.count && ms < trace.ms[trace.count - 1])
			errx(2, "%s:%zu: a schedule's times must not go back", path, number);
		append(&trace, ms);
	}
	fclose(file);
	if (!trace.count || (trace.is_schedule && !trace.ms[trace.count - 1]))
		errx(2, "%s has no times in it; give one on each line", path);
	return trace;
}

static int64_t ns_at(const struct trace *trace, size_t index)
{
	return (int64_t)(trace->ms[index] * MS);
}

struct replay replay_start(const struct trace *trace, double share, int64_t now)
{
	size_t first = (size_t)(share * (double)trace->count);

	return (struct replay){ trace, first, now - ns_at(trace, first) };
}

static int64_t take(struct replay *replay)
{
	const struct trace *trace = replay->trace;

	if (replay->next == trace->count) {
		replay->next = 0;
		replay->start += ns_at(trace, trace->count - 1);
	}
	return ns_at(trace, replay->next++);
}

int64_t replay_delay(struct replay *replay)
{
	return take(replay) - (int64_t)(replay->trace->least_ms * MS);
}

int64_t replay_turn(struct replay *replay, int64_t time)
{
	for (;;) {
		int64_t turn = take(replay);

		if (replay->start + turn >= time)
			return replay->start + turn;
	}
}
