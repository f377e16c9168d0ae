/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A packet is arriving by the hooked device. If it reports a duplicate that we have sent, that
 * DSACK is taken out. The kernel would take it for its own and undo a real cut. And once it has
 * seen more DSACKs than it has resent segments, it ignores them all, and no longer adapts to
 * reordering.
 *
 * Every packet goes on to the device's other programs, and no other is changed.
 */
#ifndef RTOR_COPY_INGRESS_H
#define RTOR_COPY_INGRESS_H

#include "header.h"
#include "policy/dsack.h"
#include "tuple.h"

/* A link header, IPv4 with options, and TCP up to its first option. */
#define LONGEST_HEADERS (ETH_HLEN + 60 + TCP_SIZE + 4)

/* Global, so that the verifier goes through its loop once. */
__noinline int rtor_find_sack(const struct options *options, __u32 size, struct dsack *found)
{
	return options && found && find_sack(options, size, found);
}

/* Tells the algorithm of any DSACK. Returns whether it is ours. */
__noinline int rtor_hear_dsack(struct copy_state *state, const struct range *range, __u32 ack)
{
	if (!state || !range)
		return false;
	state->reports++;
	state->reported_with = ack;

	/* Skips a bundle's, which comes with the ACK of the next segment and proves nothing. */
	if (!range_has(state->bundled_from, state->bundled_end, range->end) ||
	    !after(ack, range->end) || !after(ack, snd_una_of(state))) {
		state->suspicion.dsacks += range_has(range->seq, range->end, state->suspicion.seq);
		if (state->unanswered > 0)
			__sync_fetch_and_add(&state->unanswered, -1);
	}
	return claim_dsack(&state->duplicates, range->end);
}

/* The change to the checksum cancels that to the options, so a sum by the device stays right. */
static __always_inline void take_out(struct __sk_buff *skb, __u32 tcp_offset, __u64 size,
				     struct options *options, const struct dsack *dsack)
{
	__s64 change = bpf_csum_diff((void *)options, size, NULL, 0, 0);

	remove_dsack(options, dsack);
	change = bpf_csum_diff(NULL, 0, (void *)options, size, change);
	if (bpf_skb_store_bytes(skb, tcp_offset + TCP_SIZE, options, size, 0))
		return;
	bpf_l4_csum_replace(skb, tcp_offset + TCP_SUM * sizeof(__u16), 0, change, 0);
	count(RTOR_COPY_DSACKS);
}

static __out_of_line int on_options(struct __sk_buff *skb, __u32 tcp_offset, __u64 size, __u32 ack)
{
	struct options options = {};
	struct copy_state *state;
	struct dsack dsack = {};
	struct tuple tuple;
	const __u32 *key;

	if (opaque(size) < 2 + BLOCK_SIZE || opaque(size) > MOST_OPTION_BYTES ||
	    bpf_skb_load_bytes(skb, tcp_offset + TCP_SIZE, &options, size) ||
	    !rtor_find_sack(&options, size, &dsack) || !read_dsack(&options, ack, &dsack) ||
	    !read_tuple(skb, hook.link_header, tcp_offset, true, &tuple))
		return TC_ACT_UNSPEC;
	key = bpf_map_lookup_elem(&rtor_tuples, &tuple);
	state = key ? copy_state_find(*key) : NULL;
	if (state && rtor_hear_dsack(state, &dsack.range, ack) && dsack.may_change)
		take_out(skb, tcp_offset, size, &options, &dsack);
	return TC_ACT_UNSPEC;
}

static __always_inline bool is_in_pieces(const struct __sk_buff *skb)
{
	const char *data = (void *)(long)skb->data, *end = (void *)(long)skb->data_end;
	long linear = end - data;

	return opaque(linear) < skb->len;
}

/* Most drivers have brought the headers into one piece. If not, TCP would do so next. */
static __out_of_line int pull_tcp_headers(struct __sk_buff *skb)
{
	const bool ipv4 = skb->protocol == bpf_htons(ETH_P_IP);
	__u8 protocol = 0;

	if (ipv4 || skb->protocol == bpf_htons(ETH_P_IPV6))
		bpf_skb_load_bytes(skb, hook.link_header + (ipv4 ? 9 : 6), &protocol, 1);
	return protocol == IPPROTO_TCP &&
	       !bpf_skb_pull_data(skb, at_most(skb->len, LONGEST_HEADERS));
}

static __always_inline int on_arrival(struct __sk_buff *skb)
{
	__u32 tcp_offset, size;
	const struct tcp_header *tcp = find_tcp(skb, hook.link_header, &tcp_offset);
	const __be32 *option;

	if (!tcp && is_in_pieces(skb) && pull_tcp_headers(skb))
		tcp = find_tcp(skb, hook.link_header, &tcp_offset);
	if (!tcp)
		return TC_ACT_UNSPEC;
	size = (tcp->words >> 4) * 4 - TCP_SIZE;
	option = (const void *)tcp + TCP_SIZE;
	if (size < TIMESTAMP_SIZE ||
	    (size == TIMESTAMP_SIZE && (void *)(option + 1) <= (void *)(long)skb->data_end &&
	     *option == bpf_htonl(TWO_NOPS << 16 | TIMESTAMP_OPTION)) ||
	    (tcp->flags & (TCP_SYN | TCP_RST | TCP_HAS_ACK)) != TCP_HAS_ACK)
		return TC_ACT_UNSPEC;
	return on_options(skb, tcp_offset, size, bpf_ntohl(tcp->ack));
}

#endif
