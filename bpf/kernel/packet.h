/* SPDX-License-Identifier: GPL-2.0 */
/* What a tc program reads of a packet beyond its context. */
#ifndef RTOR_KERNEL_PACKET_H
#define RTOR_KERNEL_PACKET_H

#include "tcp.h"

struct skb_shared_info {
	__u8 nr_frags;
} __relocated;

/* The memory that a packet without pages takes. The kernel rounds both structs to cache lines. */
static __always_inline __u32 allocated_size(const struct __sk_buff *skb)
{
	return probe_field((const struct sk_buff *)skb, end) +
	       ((bpf_core_type_size(struct skb_shared_info) + 63) & ~63) +
	       ((bpf_core_type_size(struct sk_buff) + 63) & ~63);
}

/* From Linux 6.2. The verifier puts a plain assignment in place of the call. */
extern void *bpf_cast_to_kern_ctx(void *context) __ksym __weak;

enum special_kfunc_type {
	KF_bpf_cast_to_kern_ctx,
};

static __always_inline bool can_cast_context(void)
{
	return bpf_core_enum_value_exists(enum special_kfunc_type, KF_bpf_cast_to_kern_ctx);
}

/* A packet's socket, in less time than any helper takes; or NULL, as always on an older kernel. */
static __always_inline const struct sock *peek_at_socket(struct __sk_buff *skb)
{
	if (!can_cast_context())
		return NULL;
	return ((const struct sk_buff *)bpf_cast_to_kern_ctx(skb))->sk;
}

/* The cookie of the namespace whose device the packet is passing. Its socket may be another's. */
static __out_of_line __u64 netns_of_packet(const struct __sk_buff *skb)
{
	const struct net_device *device;
	const struct net *net;

	if (can_cast_context())
		return ((struct sk_buff *)bpf_cast_to_kern_ctx((void *)skb))
			->dev->nd_net.net->net_cookie;
	device = probe_field((const struct sk_buff *)skb, dev);
	net = probe_field(device, nd_net.net);
	return probe_field(net, net_cookie);
}

#endif
