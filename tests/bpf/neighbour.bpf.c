// SPDX-License-Identifier: GPL-2.0
/* Somebody else's sockops program: it counts the connections that it sees established. */
#include <linux/bpf.h>

#include <bpf/bpf_helpers.h>

__u64 seen;

SEC("sockops")
int neighbour(struct bpf_sock_ops *ops)
{
	if (ops->op == BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB)
		__sync_fetch_and_add(&seen, 1);
	return 1;
}
