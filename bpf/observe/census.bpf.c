// SPDX-License-Identifier: GPL-2.0
/*
 * Counts network namespaces, also those that the loader cannot see: the ones whose default
 * algorithm is ours, or the one whose cookie has a given low half. It is attached to nothing.
 */
#include "kernel/socket.h"

char LICENSE[] SEC("license") = "GPL";

#define MAX_NAMESPACES (1 << 20)

__u32 answer;

struct walk {
	const struct list_head *first, *node;
	__u32 cookie; /* 0 to go by the algorithm */
};

/* The list is a ring, and its head is no namespace; what is read there matches only by a freak. */
static long visit(__u32 nth, struct walk *walk)
{
	const struct list_head *node = walk->node;
	const struct net *net = containing(node, struct net, list);

	if (walk->cookie)
		answer += (__u32)probe_field(net, net_cookie) == walk->cookie;
	else
		answer += is_our_algorithm(probe_field(net, ipv4.tcp_congestion_control));
	walk->node = probe_field(node, next);
	return !walk->node || walk->node == walk->first;
}

SEC("raw_tp")
int rtor_census(const __u64 *question)
{
	const struct task_struct *task = (const void *)bpf_get_current_task();
	const struct nsproxy *namespaces = probe_field(task, nsproxy);
	const struct net *net = probe_field(namespaces, net_ns);
	struct walk walk = { &net->list, &net->list, *question };

	answer = 0;
	bpf_loop(MAX_NAMESPACES, visit, &walk, 0);
	return 0;
}
