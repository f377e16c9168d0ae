/* SPDX-License-Identifier: GPL-2.0 */
/* The maps that all programs share with the loader, and the ways in to them. */
#ifndef RTOR_COMMON_MAPS_H
#define RTOR_COMMON_MAPS_H

#include <rtor/config.h>
#include <rtor/stats.h>

#include "kernel/tcp.h"

char LICENSE[] SEC("license") = "GPL";

struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, RTOR_CONFIG_SLOTS);
	__type(key, __u32);
	__type(value, __u32);
} rtor_config SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct rtor_stats);
} rtor_stats SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_RINGBUF);
	__uint(max_entries, 256 * 1024);
} rtor_events SEC(".maps");

/* Until when somebody listens to rtor_events, in monotonic nanoseconds. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} rtor_listener SEC(".maps");

/* Each network namespace's last default algorithm that was not ours. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, __u64); /* the namespace's cookie */
	__type(value, char[ALGO_NAME_SIZE]);
} rtor_defaults SEC(".maps");

static __always_inline __u32 setting(__u32 key)
{
	const __u32 *value = bpf_map_lookup_elem(&rtor_config, &key);

	return value ? *value : 0;
}

static __always_inline void count_by(__u64 counter, __u64 amount)
{
	__u32 key = 0;
	__u64 *slots = bpf_map_lookup_elem(&rtor_stats, &key);

	/* Atomic although per CPU: a softirq can interrupt a task that drains its backlog. */
	if (slots)
		__sync_fetch_and_add(&slots[counter % RTOR_STATS_SLOTS], amount);
}

static __always_inline void count(__u64 counter)
{
	count_by(counter, 1);
}

#endif
