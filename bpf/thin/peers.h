/* SPDX-License-Identifier: GPL-2.0 */
/* The peers that connections with the thin-stream mechanisms have lately spoken to. */
#ifndef RTOR_THIN_PEERS_H
#define RTOR_THIN_PEERS_H

#include "common/address.h"
#include "common/maps.h"
#include "kernel/socket.h"
#include "peer_memory.h"

#define MAX_PEERS 16384

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MAX_PEERS);
	__type(key, struct peer_key);
	__type(value, struct peer);
} rtor_peers SEC(".maps");

static __always_inline __u64 clock_ms(void)
{
	/* The clock that counts time asleep: a laptop may wake up elsewhere. */
	return bpf_ktime_get_boot_ns() / NSEC_PER_USEC / 1000;
}

/* By probes, as @sk may be a request for a connection, or known only by its address. */
static __always_inline struct peer_key peer_key_of(const struct sock *sk)
{
	const struct sock_common *common = &sk->__sk_common;
	const struct net *net = probe_field(common, skc_net.net);
	struct peer_key key = { .netns = probe_field(net, net_cookie) };

	if (probe_field(common, skc_family) == AF_INET)
		map_ipv4(key.address, probe_field(common, skc_daddr));
	else if (bpf_core_field_exists(common->skc_v6_daddr))
		bpf_core_read(key.address, sizeof(key.address), &common->skc_v6_daddr);
	return key;
}

static __always_inline struct peer *peer_find(const struct peer_key *key)
{
	struct peer *peer = bpf_map_lookup_elem(&rtor_peers, key);

	return peer && is_fresh(peer, clock_ms(), setting(RTOR_KEY_PEER_MEMORY_S)) ? peer : NULL;
}

/* For a peer that has just been heard from. NULL if peers are not remembered. */
static __always_inline struct peer *peer_refresh(const struct sock *sk)
{
	const struct peer_key key = peer_key_of(sk);
	struct peer *peer = peer_find(&key);
	static const struct peer stranger;

	if (!peer && setting(RTOR_KEY_PEER_MEMORY_S) &&
	    !bpf_map_update_elem(&rtor_peers, &key, &stranger, BPF_ANY))
		peer = bpf_map_lookup_elem(&rtor_peers, &key);
	if (peer)
		peer->heard_ms = clock_ms();
	return peer;
}

#endif
