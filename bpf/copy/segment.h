/* SPDX-License-Identifier: GPL-2.0 */
/* The TCP segment in a packet. */
#ifndef RTOR_COPY_SEGMENT_H
#define RTOR_COPY_SEGMENT_H

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>
#include <linux/pkt_cls.h>

#include "common/bounded.h"
#include "hooks.h"
#include "tcp_header.h"
#include "thin/estimator.h"

#define IP_FRAGMENT 0x3fff
#define ECN_BITS 3

/* The kernel's headers for these two would clash with kernel/tcp.h. */
struct ipv6_header {
	__be32 flow;
	__be16 length;
	__u8 next, hops;
	struct in6_addr source, dest;
};

struct tcp_header {
	__be16 source, dest;
	__be32 seq, ack;
	__u8 words; /* in the upper half */
	__u8 flags;
};

#define TCP_FIN 1
#define TCP_SYN 2
#define TCP_RST 4
#define TCP_HAS_ACK 0x10

/* It has no padding, which the verifier would find unset. */
struct segment {
	__u32 seq, end; /* a FIN counts */
	__u32 length;	/* of the payload */
	__u32 ack;
	__u16 tcp_offset;
	__u16 is_syn;
};

/* The TCP header straight after an IP header at @offset, or NULL. */
static __always_inline const struct tcp_header *find_tcp(const struct __sk_buff *skb, __u32 offset,
							 __u32 *tcp_offset)
{
	const void *data = (void *)(long)skb->data + offset, *end = (void *)(long)skb->data_end;
	const struct ipv6_header *ip6 = data;
	const struct tcp_header *tcp;
	const struct iphdr *ip = data;
	__u32 ip_size = sizeof(*ip6);

	/* The shortest IPv4 and TCP headers together are as long as this. */
	if (data + sizeof(*ip6) > end)
		return NULL;
	if (skb->protocol == bpf_htons(ETH_P_IP)) {
		ip_size = ip->ihl * 4;
		if (ip->protocol != IPPROTO_TCP || ip->frag_off & bpf_htons(IP_FRAGMENT) ||
		    ip_size < sizeof(*ip))
			return NULL;
	} else if (skb->protocol != bpf_htons(ETH_P_IPV6) || ip6->next != IPPROTO_TCP) {
		return NULL;
	}
	tcp = data + ip_size;
	*tcp_offset = offset + ip_size;
	return (const void *)(tcp + 1) > end ? NULL : tcp;
}

/* Returns whether it is TCP that wants an ACK. */
static __always_inline bool read_segment(const struct __sk_buff *skb, __u32 offset,
					 struct segment *segment)
{
	__u32 tcp_offset;
	const struct tcp_header *tcp = find_tcp(skb, offset, &tcp_offset);

	if (!tcp || tcp->flags & TCP_RST)
		return false;
	segment->seq = bpf_ntohl(tcp->seq);
	segment->ack = bpf_ntohl(tcp->ack);
	segment->length = skb->len - tcp_offset - (tcp->words >> 4) * 4;
	segment->end = segment->seq + segment->length + (tcp->flags & TCP_FIN);
	segment->tcp_offset = tcp_offset;
	segment->is_syn = tcp->flags & TCP_SYN;
	return (__s32)segment->length > 0 || tcp->flags & (TCP_SYN | TCP_FIN);
}

/* Linux delays the ACK of a FIN, in the hope of sending its own FIN with it. */
static __always_inline __u32 fin_delay_us(const struct segment *segment)
{
	return segment->end != segment->seq + segment->length ? USUAL_ACK_DELAY_US : 0;
}

static __always_inline void swap_bytes(__u16 *words, __u32 count)
{
	for (__u32 i = 0; i < count; i++)
		words[i] = bpf_ntohs(words[i]);
}

/* RFC 3168, section 6.1.5: a retransmission is not ECN-capable. Returns whether that is so now. */
static __always_inline bool clear_ect(struct __sk_buff *skb)
{
	bool ipv4 = skb->protocol == bpf_htons(ETH_P_IP);
	__be16 was, is;

	if (bpf_skb_load_bytes(skb, ETH_HLEN, &was, sizeof(was)))
		return false;
	is = was & ~(ipv4 ? bpf_htons(ECN_BITS) : bpf_htons(ECN_BITS << 4));
	if (is == was)
		return true;
	return !bpf_skb_store_bytes(skb, ETH_HLEN, &is, sizeof(is), 0) &&
	       !(ipv4 &&
		 bpf_l3_csum_replace(skb, ETH_HLEN + __builtin_offsetof(struct iphdr, check), was,
				     is, sizeof(is)));
}

#endif
