/* SPDX-License-Identifier: GPL-2.0 */
/* How the programs, which all hooks share, find the hook that a packet is passing. */
#ifndef RTOR_COPY_HOOKS_H
#define RTOR_COPY_HOOKS_H

#include <internal/hook.h>

#include "kernel/packet.h"

/* In bytes, as the hooked device's egress sees it. */
const volatile __u32 link_header SEC(LINK_SECTION);

/* The loader creates it. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(max_entries, 1);
	__type(key, struct place);
	__type(value, struct hook);
} rtor_hooks SEC(".maps");

/* On the hooked device or either end of its pair. NULL on a device that has changed namespace. */
static __out_of_line struct hook *hook_of(const struct __sk_buff *skb)
{
	struct place place = { netns_of_packet(skb), skb->ifindex };
	struct hook *hook = bpf_map_lookup_elem(&rtor_hooks, &place);

	if (!hook || hook->device == place.device)
		return hook;
	place.device = hook->device;
	return bpf_map_lookup_elem(&rtor_hooks, &place);
}

#endif
