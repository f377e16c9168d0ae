// SPDX-License-Identifier: GPL-2.0
#include "sctp.h"

#include <netinet/in.h>
#include <rtor/sctp.h>
#include <stdio.h>
#include <unistd.h>

#include "base/output.h"
#include "loader/associations.h"
#include "loader/sctp.h"

/* Tries one, since the switch in debugfs may be out of our sight. */
static bool options_are_refused(void)
{
	int fd = socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, IPPROTO_SCTP);
	__u32 option[2] = {};
	socklen_t size = sizeof(option);
	bool refused;

	if (fd < 0)
		return false;
	refused = getsockopt(fd, IPPROTO_SCTP, SCTP_RTO_RESTART, option, &size) &&
		  errno == ENOPROTOOPT;
	close(fd);
	return refused;
}

static const struct limit {
	const char *text;
	bool (*applies)(void); /* NULL if it always does */
} limits[] = {
	{ "on the socket options, which fail with ENOPROTOOPT while kprobes are switched off (/sys/kernel/debug/kprobes/enabled); enrolment and options already set still work",
	  options_are_refused },
	{ "on a lone lost message, unless the association is also thin and has had an RTT sample",
	  NULL },
	{ "with more than 32 packets outstanding, whatever rrthresh is", NULL },
	{ "while the peer's window is closed", NULL },
	{ "on messages that need an AUTH chunk, or whose retransmissions PR-SCTP limits", NULL },
};

static bool applies(const struct limit *limit)
{
	return !limit->applies || limit->applies();
}

struct census {
	unsigned int restart, thin;
};

static void count_association(__u64 address, __u32 on, void *context)
{
	struct census *census = context;

	(void)address;
	census->restart += !!(on & WANTS_RESTART);
	census->thin += !!(on & WANTS_THIN);
}

static struct census take_census(const struct instance *instance)
{
	struct census census = {};

	associations_each(instance, count_association, &census);
	return census;
}

void sctp_print(const struct instance *instance, const __u64 totals[RTOR_COUNTER_COUNT], bool all)
{
	struct census census = take_census(instance);

	if (!instance->meta.sctp) {
		if (all)
			puts("SCTP: off, so the sctp_* keys have no effect; `rtor load --sctp` turns it on");
		return;
	}
	printf("SCTP: %u association%s with RTO Restart, %u thin; %llu restart%s\n", census.restart,
	       plural(census.restart), census.thin, totals[RTOR_SCTP_RESTARTS],
	       plural(totals[RTOR_SCTP_RESTARTS]));
	for_each(limit, limits)
		if ((all || limit->applies) && applies(limit))
			printf("  cannot act %s\n", limit->text);
}

void sctp_to_json(json_object *report, const struct instance *instance)
{
	json_object *sctp = put_object(report, "sctp"), *list;
	struct census census = take_census(instance);

	put_bool(sctp, "loaded", instance->meta.sctp);
	if (!instance->meta.sctp)
		return;
	put_number(sctp, "restart_associations", census.restart);
	put_number(sctp, "thin_associations", census.thin);
	list = put_array(sctp, "cannot_act");
	for_each(limit, limits)
		if (applies(limit))
			put_text(list, NULL, limit->text);
}
