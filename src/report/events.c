// SPDX-License-Identifier: GPL-2.0
#include "events.h"

#include <stdio.h>
#include <time.h>

#include "base/output.h"
#include "base/util.h"
#include "endpoint.h"

static const char *const kinds[] = {
	[EVENT_RESTART] = "restart",
	[EVENT_TIMEOUT] = "timeout",
	[EVENT_RETRANSMIT] = "retransmit",
};

static const char *const details[] = {
	[DETAIL_EXACT] = "exact",	[DETAIL_PARTIAL] = "partial", [DETAIL_PROBE] = "probe",
	[DETAIL_RECOVERY] = "recovery", [DETAIL_TIMEOUT] = "timeout", [DETAIL_COPY] = "copy",
	[DETAIL_TWIN] = "twin",
};

static __u64 read_clock(clockid_t clock)
{
	struct timespec now;

	clock_gettime(clock, &now);
	return now.tv_sec * 1000000000ULL + now.tv_nsec;
}

__u64 monotonic_ns(void)
{
	return read_clock(CLOCK_MONOTONIC);
}

static __u64 since_epoch_us(__u64 monotonic)
{
	return (monotonic + read_clock(CLOCK_REALTIME) - monotonic_ns()) / 1000;
}

static void print_line(const struct event *event, const char *kind, const char *detail)
{
	__u64 time_us = since_epoch_us(event->time_ns);
	time_t seconds = time_us / 1000000;
	struct tm local;
	char clock[16];

	strftime(clock, sizeof(clock), "%T", localtime_r(&seconds, &local));
	printf("%s.%03llu %-10s %-8s %s > %s rtt %.1f rto %.0f", clock, time_us / 1000 % 1000, kind,
	       detail ?: "", endpoint_format(event->family, &event->local).text,
	       endpoint_format(event->family, &event->remote).text, event->srtt_us / 1e3,
	       event->rto_us / 1e3);
	if (event->kind != EVENT_RETRANSMIT)
		printf(" t_earliest %.1f", event->earliest_us / 1e3);
	printf(" saved %.0f%s\n", event->saved_us / 1e3,
	       event->protocol == IPPROTO_SCTP ? " sctp" : "");
}

void event_print(const struct event *event, bool json)
{
	const char *kind = event->kind < ARRAY_SIZE(kinds) ? kinds[event->kind] : "unknown";
	const char *detail = event->detail < ARRAY_SIZE(details) ? details[event->detail] : NULL;
	json_object *line;

	if (!json) {
		print_line(event, kind, detail);
		return;
	}
	line = json_object_new_object();
	put_number(line, "time_us", since_epoch_us(event->time_ns));
	put_text(line, "event", kind);
	put_text(line, "detail", detail);
	put_text(line, "protocol", event->protocol == IPPROTO_SCTP ? "sctp" : "tcp");
	endpoints_to_json(line, event->family, &event->local, &event->remote);
	put_number(line, "rtt_us", event->srtt_us);
	put_number(line, "rto_us", event->rto_us);
	if (event->kind != EVENT_RETRANSMIT)
		put_number(line, "t_earliest_us", event->earliest_us);
	put_number(line, "saved_us", event->saved_us);
	print_json(line);
}

void event_print_drops(__u64 count, bool json)
{
	json_object *line;

	if (!json) {
		printf("%llu event%s dropped\n", count, plural(count));
		return;
	}
	line = json_object_new_object();
	put_number(line, "time_us", since_epoch_us(monotonic_ns()));
	put_text(line, "event", "dropped");
	put_number(line, "count", count);
	print_json(line);
}
