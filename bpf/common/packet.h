/* SPDX-License-Identifier: GPL-2.0 */
/* Finding the TCP header in a packet. */
#ifndef RTOR_COMMON_PACKET_H
#define RTOR_COMMON_PACKET_H

#include <linux/if_ether.h>
#include <linux/in.h>
#include <linux/ip.h>

#include "kernel/tcp.h"

#define IP_FRAGMENT 0x3fff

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

static __always_inline __u32 payload_length(const struct __sk_buff *skb,
					    const struct tcp_header *tcp, __u32 tcp_offset)
{
	return skb->len - tcp_offset - (tcp->words >> 4) * 4;
}

#endif
