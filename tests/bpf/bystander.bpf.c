// SPDX-License-Identifier: GPL-2.0
/* Somebody else's tc program. It has the last word on every packet, and counts them. */
#include <linux/bpf.h>
#include <linux/pkt_cls.h>

#include <bpf/bpf_helpers.h>

__u64 seen;

SEC("tc")
int bystander(struct __sk_buff *skb)
{
	__sync_fetch_and_add(&seen, 1);
	return TC_ACT_OK;
}
