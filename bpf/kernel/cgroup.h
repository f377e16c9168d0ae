/* SPDX-License-Identifier: GPL-2.0 */
/* Whether a socket is in the cgroup that an attachment names. */
#ifndef RTOR_KERNEL_CGROUP_H
#define RTOR_KERNEL_CGROUP_H

#include <internal/rules.h>

#include "policy/bounded.h"
#include "tcp.h"

#define MAX_CGROUP_DEPTH 64
#define NAME_WORDS (CGROUP_PART_SIZE / sizeof(__u64))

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

/* @wanted is padded with zeroes. */
static __always_inline bool level_is_named(__u64 cgroup, int level, const volatile __u64 *wanted)
{
	const struct kernfs_node *node = ancestor((const void *)cgroup, level);
	__u64 name[NAME_WORDS] = {}, differs = 0;

	if (bpf_probe_read_kernel_str(name, sizeof(name), probe_field(node, name)) < 0)
		return false;
	for (__u32 i = 0; i < NAME_WORDS; i++)
		differs |= name[i] ^ wanted[i];
	return !differs;
}

/* Matching by name outlasts a service's restart, which makes its cgroup anew. */
static __always_inline bool in_cgroup(const struct sock *sk, const volatile struct rules *rules)
{
	__u64 cgroup = (__u64)probe_field(sk, sk_cgrp_data.cgroup);
	int level = rtor_level_with_id(cgroup, rules->anchor_id);

	for_at_most(i, level < 0 ? 0 : rules->levels_below, MAX_LEVELS_BELOW)
		if (!level_is_named(cgroup, ++level, (const volatile void *)rules->below[i]))
			return false;
	return level >= 0;
}

#endif
