/* SPDX-License-Identifier: GPL-2.0 */
/* The TCP segment in a packet. */
#ifndef RTOR_COPY_SEGMENT_H
#define RTOR_COPY_SEGMENT_H

#include <linux/pkt_cls.h>

#include "common/bounded.h"
#include "common/packet.h"
#include "hooks.h"
#include "tcp_header.h"
#include "thin/estimator.h"

#define ECN_BITS 3

/* It has no padding, which the verifier would find unset. */
struct segment {
	__u32 seq, end; /* a FIN counts */
	__u32 length;	/* of the payload */
	__u32 ack;
	__u16 tcp_offset;
	__u16 is_syn;
};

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
	segment->length = payload_length(skb, tcp, tcp_offset);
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
