// SPDX-License-Identifier: GPL-2.0
#include "stats.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

enum status stats_read(const struct instance *instance, __u64 totals[RTOR_COUNTER_COUNT],
		       bool reset)
{
	int cpus = libbpf_num_possible_cpus(), fd = instance->maps.fd[MAP_STATS];
	__u64(*slots)[RTOR_STATS_SLOTS] = cpus > 0 ? calloc(cpus, sizeof(*slots)) : NULL;
	enum status status = OK;
	const __u32 key = 0;

	if (!slots || bpf_map_lookup_elem(fd, &key, slots)) {
		status = fail_errno("cannot read the counters");
		goto out;
	}
	for (enum rtor_counter id = 0; id < RTOR_COUNTER_COUNT; id++) {
		totals[id] = 0;
		for (int cpu = 0; cpu < cpus; cpu++)
			totals[id] += slots[cpu][id];
	}
	if (reset) {
		memset(slots, 0, cpus * sizeof(*slots));
		if (bpf_map_update_elem(fd, &key, slots, BPF_ANY))
			status = fail_errno("cannot reset the counters");
	}
out:
	free(slots);
	return status;
}
