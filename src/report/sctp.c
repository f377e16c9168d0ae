// SPDX-License-Identifier: GPL-2.0
#include "sctp.h"

#include <bpf/bpf.h>
#include <internal/association.h>
#include <stdio.h>

#include "base/output.h"

static const char *const limits[] = {
	"on a lone lost message, unless the association is also thin and has had an RTT sample",
	"with more than 32 packets outstanding, whatever rrthresh is",
	"before the stock RTO while the peer's window is closed, or one timeout is left",
};

struct census {
	unsigned int restart, thin;
};

static struct census take_census(const struct instance *instance)
{
	int fd = instance->maps.fd[MAP_ASSOCIATIONS];
	struct association association;
	struct census census = {};
	__u64 key = 0;

	/* The walk begins again whenever its last entry has gone, hence the bound. */
	for (int i = 0; i < MAX_ASSOCIATIONS && !bpf_map_get_next_key(fd, &key, &key); i++) {
		if (bpf_map_lookup_elem(fd, &key, &association))
			continue;
		census.restart += !!(association.choices.on & WANTS_RESTART);
		census.thin += !!(association.choices.on & WANTS_THIN);
	}
	return census;
}

void sctp_print(const struct instance *instance, const __u64 totals[RTOR_COUNTER_COUNT])
{
	struct census census = take_census(instance);

	if (!instance->meta.sctp) {
		puts("SCTP: off, so the sctp_* keys have no effect; `rtor load --sctp` turns it on");
		return;
	}
	printf("SCTP: %u association%s with RTO Restart, %u thin; %llu restart%s\n", census.restart,
	       plural(census.restart), census.thin, totals[RTOR_SCTP_RESTARTS],
	       plural(totals[RTOR_SCTP_RESTARTS]));
	for_each(limit, limits)
		printf("  cannot act %s\n", *limit);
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
		put_text(list, NULL, *limit);
}
