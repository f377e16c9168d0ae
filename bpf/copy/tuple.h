/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Noting a duplicate, so that ingress.h can tell its DSACK. That goes by the addresses and ports on
 * the wire, which behind this host's own NAT are not the socket's.
 */
#ifndef RTOR_COPY_TUPLE_H
#define RTOR_COPY_TUPLE_H

#include "duplicates.h"
#include "kernel/socket.h"
#include "maps.h"
#include "segment.h"

static __always_inline bool read_tuple(const struct __sk_buff *skb, __u32 ip_offset,
				       __u32 tcp_offset, bool is_arriving, struct tuple *tuple)
{
	__u32 *first = is_arriving ? tuple->dest : tuple->source;
	__u32 *second = is_arriving ? tuple->source : tuple->dest;

	*tuple = (struct tuple){ .netns = netns_of_packet(skb) };
	if (bpf_skb_load_bytes(skb, tcp_offset, &tuple->ports[is_arriving], 2) ||
	    bpf_skb_load_bytes(skb, tcp_offset + 2, &tuple->ports[!is_arriving], 2))
		return false;
	if (skb->protocol == bpf_htons(ETH_P_IP))
		return !bpf_skb_load_bytes(skb, ip_offset + 12, first, 4) &&
		       !bpf_skb_load_bytes(skb, ip_offset + 16, second, 4);
	return !bpf_skb_load_bytes(skb, ip_offset + 8, first, 16) &&
	       !bpf_skb_load_bytes(skb, ip_offset + 24, second, 16);
}

static __always_inline __u32 snd_una_of(const struct copies *copies)
{
	const struct tcp_sock *tp = (const void *)copies->socket;

	return probe_field(tp, snd_una);
}

static __always_inline __u32 mss_of(const struct copies *copies)
{
	const struct tcp_sock *tp = (const void *)copies->socket;

	return probe_field(tp, mss_cache);
}

/* It has no padding, which the verifier would find unset. */
struct repeat {
	struct duplicate duplicate;
	__u32 key;
	__u16 ip_offset, tcp_offset;
};

/* Before the packet leaves, as the DSACK may be back before the device returns. */
__noinline int rtor_note_repeat(struct __sk_buff *skb, struct copies *copies, struct repeat *repeat)
{
	struct tuple tuple;

	if (!copies || !repeat)
		return 0;
	repeat->duplicate.at_us = bpf_ktime_get_ns() / NSEC_PER_USEC;
	repeat->duplicate.sent = 1;
	if (note_duplicate(&copies->duplicates, &repeat->duplicate, snd_una_of(copies)) &&
	    read_tuple(skb, repeat->ip_offset, repeat->tcp_offset, false, &tuple))
		bpf_map_update_elem(&rtor_tuples, &tuple, &(__u32){ repeat->key }, BPF_ANY);
	return 0;
}

#endif
