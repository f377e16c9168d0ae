/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a socket is in the cgroup that an attachment names. */
#ifndef RTOR_ENROL_CGROUP_H
#define RTOR_ENROL_CGROUP_H

#include <internal/rules.h>

#include "common/bounded.h"
#include "kernel/tcp.h"
#include "wildcard.h"

#define MAX_CGROUP_DEPTH 64

static __always_inline const struct kernfs_node *ancestor(const struct cgroup *cgroup, int level)
{
	const struct cgroup *found = NULL;

	if (level <= probe_field(cgroup, level))
		bpf_probe_read_kernel(&found, sizeof(void *),
				      (const char *)cgroup->ancestors + level * sizeof(void *));
	return probe_field(found, kn);
}

/*
 * The level of the ancestor that has @id, or -1. The function is global so that the verifier checks
 * it once, instead of checking its caller again for each level.
 */
__noinline int rtor_level_with_id(__u64 cgroup, __u64 id)
{
	for (int level = 0; level < MAX_CGROUP_DEPTH; level++) {
		const struct kernfs_node *node = ancestor((const void *)cgroup, level);

		if (!node)
			break;
		if (probe_field(node, id) == id)
			return level;
	}
	return -1;
}

struct comparison {
	const char *pattern, *name;
	struct wildcard match;
	enum wildcard_verdict verdict;
};

static long compare_next(__u32 step, struct comparison *comparison)
{
	char wanted = 0, found = 0;

	bpf_probe_read_kernel(&wanted, 1, comparison->pattern + comparison->match.pattern_at);
	bpf_probe_read_kernel(&found, 1, comparison->name + comparison->match.name_at);
	comparison->verdict = wildcard_step(&comparison->match, wanted, found);
	return comparison->verdict != WILDCARD_OPEN;
}

static __noinline bool level_is_named(__u64 cgroup, int level, const volatile char *pattern)
{
	const struct kernfs_node *node = ancestor((const void *)cgroup, level);
	struct comparison comparison;

	/* A failed read zeroes it. Told of the zeroes, the verifier would follow every step. */
	bpf_probe_read_kernel(&comparison, sizeof(comparison), NULL);
	comparison.pattern = (const void *)address_of((const void *)pattern);
	comparison.name = probe_field(node, name);
	bpf_loop(CGROUP_PART_SIZE * CGROUP_PART_SIZE, compare_next, &comparison, 0);
	return node && comparison.verdict == WILDCARD_MATCHES;
}

/* Matching by name outlasts a service's restart, which makes its cgroup anew. */
static __always_inline bool in_cgroup(const struct sock *sk, const volatile struct rules *rules)
{
	__u64 cgroup = (__u64)probe_field(sk, sk_cgrp_data.cgroup);
	int level = rtor_level_with_id(cgroup, rules->anchor_id);

	for_at_most(i, level < 0 ? 0 : rules->levels_below, MAX_LEVELS_BELOW)
		if (!level_is_named(cgroup, ++level, rules->below[i]))
			return false;
	return level >= 0;
}

#endif
