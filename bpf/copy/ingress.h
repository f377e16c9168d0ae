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

#include "dsack.h"
#include "header.h"
#include "tuple.h"

/* A link header, IPv4 with options, and TCP up to its first option. */
#define LONGEST_HEADERS (ETH_HLEN + 60 + TCP_SIZE + 4)

/* Global, so that the verifier goes through its loop once. */
__noinline int rtor_find_sack(const struct options *options, __u32 size, struct dsack *found)
{
	return options && found && find_sack(options, size, found);
}

/* Tells the algorithm of a DSACK. One that @is_telling shows that a segment arrived twice. */
static __always_inline void note_dsack(struct copies *copies, struct range range, __u32 ack,
				       bool is_telling)
{
	copies->heard.dsacks++;
	copies->heard.ack = ack;
	copies->heard.suspect_dsacks +=
		is_telling && range_has(range, copies->judged.suspicion.seq);
}

/* A packet's options, with a DSACK among them. */
struct report {
	struct options options;
	struct dsack dsack;
};

/* The change to the checksum cancels that to the options, so a sum by the device stays right. */
static __always_inline void take_out(struct __sk_buff *skb, __u32 tcp_offset, __u64 size,
				     struct report *report)
{
	struct options *options = &report->options;
	__s64 change = bpf_csum_diff((void *)options, size, NULL, 0, 0);

	remove_dsack(options, &report->dsack);
	change = bpf_csum_diff(NULL, 0, (void *)options, size, change);
	if (bpf_skb_store_bytes(skb, tcp_offset + TCP_SIZE, options, size, 0))
		return;
	bpf_l4_csum_replace(skb, tcp_offset + TCP_SUM * sizeof(__u16), 0, change, 0);
	count(RTOR_COPY_DSACKS);
}

/* Returns the connection's key, or 0 unless there is a DSACK and we have sent it duplicates. */
static __always_inline __u32 read_report(const struct __sk_buff *skb, __u32 tcp_offset, __u64 size,
					 __u32 ack, struct report *report)
{
	struct tuple tuple;
	const __u32 *key;

	if (bpf_skb_load_bytes(skb, tcp_offset + TCP_SIZE, &report->options, size) ||
	    !rtor_find_sack(&report->options, size, &report->dsack) ||
	    !read_dsack(&report->options, ack, &report->dsack) ||
	    !read_tuple(skb, link_header, tcp_offset, true, &tuple))
		return 0;
	key = bpf_map_lookup_elem(&rtor_tuples, &tuple);
	return key ? *key : 0;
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
		bpf_skb_load_bytes(skb, link_header + (ipv4 ? 9 : 6), &protocol, 1);
	return protocol == IPPROTO_TCP &&
	       !bpf_skb_pull_data(skb, at_most(skb->len, LONGEST_HEADERS));
}

/* The TCP header of an ACK whose @size bytes of options may hold a SACK; or NULL. */
static __always_inline const struct tcp_header *find_ack(struct __sk_buff *skb, __u32 *tcp_offset,
							 __u32 *size)
{
	const struct tcp_header *tcp = find_tcp(skb, link_header, tcp_offset);
	const __be32 *option;

	if (!tcp && is_in_pieces(skb) && pull_tcp_headers(skb))
		tcp = find_tcp(skb, link_header, tcp_offset);
	if (!tcp)
		return NULL;
	*size = (tcp->words >> 4) * 4 - TCP_SIZE;
	option = (const void *)tcp + TCP_SIZE;
	if (*size < TIMESTAMP_SIZE ||
	    (*size == TIMESTAMP_SIZE && (void *)(option + 1) <= (void *)(long)skb->data_end &&
	     *option == bpf_htonl(TWO_NOPS << 16 | TIMESTAMP_OPTION)) ||
	    (tcp->flags & (TCP_SYN | TCP_RST | TCP_HAS_ACK)) != TCP_HAS_ACK)
		return NULL;
	return tcp;
}

#endif
