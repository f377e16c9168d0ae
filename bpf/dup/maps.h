/* SPDX-License-Identifier: GPL-2.0 */
/* What all hooks share for rtor_dup: the host's budget, each device's losses, and bundles' data. */
#ifndef RTOR_DUP_MAPS_H
#define RTOR_DUP_MAPS_H

#include "brake/brake.h"
#include "bundling.h"
#include "common/maps.h"
#include "level.h"

/* See budget.h. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, __u64);
} rtor_budget SEC(".maps");

/* By the device's place among the brake's. Processors may overwrite each other's counts. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 1 << PLACE_BITS);
	__type(key, __u32);
	__type(value, struct neighbours);
} rtor_losses SEC(".maps");

static __always_inline struct neighbours *neighbours_of(__u32 way)
{
	return bpf_map_lookup_elem(&rtor_losses, &(__u32){ (way >> 16) % (1 << PLACE_BITS) });
}

/* The payload of a connection's last packet. Only rtor_hold uses it, one processor at a time. */
struct last_payload {
	__u64 position; /* of its end in the stream; unlike a sequence number, this never wraps */
	__u32 end;	/* its sequence number */
	__u32 is_busy;
	__u16 length;
	__u16 own_length;		/* without what was bundled in */
	__u8 bytes[2 * LARGEST_BUNDLE]; /* with room to add the next segment */
};

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct last_payload);
} rtor_payloads SEC(".maps");

#endif
