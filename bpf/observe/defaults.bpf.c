// SPDX-License-Identifier: GPL-2.0
/* Remembers each network namespace's default algorithm as it is replaced, for `rtor unload`. */
#include "common/maps.h"
#include "kernel/socket.h"

/* Only a write to the sysctl comes this way. */
SEC("fentry/tcp_set_default_congestion_control")
int BPF_PROG(rtor_remember, struct net *net)
{
	const struct tcp_congestion_ops___kernel *ops = net->ipv4.tcp_congestion_control;
	__u64 cookie = net->net_cookie;
	char name[ALGO_NAME_SIZE];

	if (!is_our_algorithm(ops) && !bpf_core_read(name, sizeof(name), &ops->name))
		bpf_map_update_elem(&rtor_defaults, &cookie, name, BPF_ANY);
	return 0;
}
