/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The debts of rule.h. A peer's or a device's place among them is a hash, so that there is
 * nothing to allocate or evict. Two that meet in one place share a debt.
 */
#ifndef RTOR_BRAKE_BRAKE_H
#define RTOR_BRAKE_BRAKE_H

#include "common/address.h"
#include "common/maps.h"
#include "kernel/socket.h"
#include "rule.h"

#define PLACE_BITS 15

/* The peers' come first, and then as many for devices. */
struct {
	__uint(type, BPF_MAP_TYPE_ARRAY);
	__uint(max_entries, 2 << PLACE_BITS);
	__type(key, __u32);
	__type(value, __u64);
} rtor_brakes SEC(".maps");

static __always_inline __u64 stir(__u64 hash, __u32 word)
{
	return (hash + word) * 0x9e3779b97f4a7c15; /* 2^64 over the golden ratio */
}

/* A connection's way is its two places: the device's in the upper half, and the peer's. */
static __always_inline __u32 way_to(const struct peer_key *peer, __u32 device)
{
	const __u64 netns = stir(peer->netns, 0);
	__u64 hash = netns;

	for (int i = 0; i < 4; i++)
		hash = stir(hash, peer->address[i]);
	return (stir(netns, device) >> (64 - PLACE_BITS) | 1 << PLACE_BITS) << 16 |
	       hash >> (64 - PLACE_BITS);
}

/* Of a whole TCP socket. Out of line, as the verifier is slow at each of these pointers. */
static __out_of_line __u32 way_of(const struct sock *sk)
{
	const struct sock_common *common = &sk->__sk_common;
	const struct dst_entry *dst = sk->sk_dst_cache;
	struct peer_key peer = { .netns = netns_cookie(sk) };

	if (common->skc_family == AF_INET)
		map_ipv4(peer.address, common->skc_daddr);
	else if (bpf_core_field_exists(common->skc_v6_daddr))
		__builtin_memcpy(peer.address, &common->skc_v6_daddr, sizeof(peer.address));

	/* The kernel may have dropped the route, as at a timeout. */
	return way_to(&peer, dst ? dst->dev->ifindex : sk->sk_rx_dst_ifindex);
}

static __always_inline bool find_brake(struct brake *brake, __u32 way, __u64 now_ns)
{
	brake->peer = bpf_map_lookup_elem(&rtor_brakes, &(__u32){ way & 0xffff });
	brake->device = bpf_map_lookup_elem(&rtor_brakes, &(__u32){ way >> 16 });
	brake->now_ns = now_ns;
	return brake->peer && brake->device;
}

/* These are global, so that the verifier goes through each once. */
__noinline int rtor_brake_allows(__u32 way, enum purpose purpose)
{
	struct brake brake;

	return find_brake(&brake, way, bpf_ktime_get_ns()) && brake_allows(&brake, purpose);
}

__noinline int rtor_brake_on_delivery(__u32 way, __u32 packets, __u64 now_ns)
{
	struct brake brake;

	if (find_brake(&brake, way, now_ns))
		brake_on_delivery(&brake, packets);
	return 0;
}

__noinline int rtor_brake_on_loss(__u32 way, __u32 packets)
{
	struct brake brake;

	if (packets && find_brake(&brake, way, bpf_ktime_get_ns()))
		brake_on_loss(&brake, packets);
	return 0;
}

__noinline int rtor_brake_on_queue(__u32 way)
{
	struct brake brake;

	if (find_brake(&brake, way, bpf_ktime_get_ns()))
		brake_on_queue(&brake);
	return 0;
}

/* Returns whether one extra packet may leave, and has then paid for it. */
static __always_inline bool take_token(__u32 way, enum purpose purpose)
{
	if (!rtor_brake_allows(way, purpose)) {
		count(RTOR_BRAKED);
		return false;
	}
	rtor_brake_on_loss(way, 1);
	return true;
}

#endif
