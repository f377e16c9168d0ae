// SPDX-License-Identifier: GPL-2.0
/*
 * Gives a cgroup's TCP connections one of rtor's algorithms as each is established, which is before
 * the default one has been started.
 */
#include "rules.h"
#include "socket.h"

#define MAX_CGROUP_DEPTH 64
#define MAPPED_IPV4 bpf_htonl(0xffff)

const volatile struct rules rules SEC(RULES_SECTION);

static __always_inline bool peer_matches(const struct bpf_sock_ops *ops)
{
	/* One word at a time: the context allows no wider load. */
	const volatile __u32 *ip6 = ops->remote_ip6;
	__u32 address[4] = { ip6[0], ip6[1], ip6[2], ip6[3] };

	if (ops->family == AF_INET) {
		address[0] = address[1] = 0;
		address[2] = MAPPED_IPV4;
		address[3] = ops->remote_ip4;
	}
	return rules_match_peer(&rules, address,
				!(address[0] | address[1] | (address[2] ^ MAPPED_IPV4)));
}

static __always_inline const struct kernfs_node *ancestor(const struct cgroup *cgroup, int level)
{
	const struct cgroup *found = NULL;

	if (level <= BPF_CORE_READ(cgroup, level))
		bpf_probe_read_kernel(&found, sizeof(void *),
				      (const char *)cgroup->ancestors + level * sizeof(void *));
	return BPF_CORE_READ(found, kn);
}

/* Matching by name outlasts a service's restart, which makes its cgroup anew. */
static __always_inline bool cgroup_matches(const struct sock *sk)
{
	const struct cgroup *cgroup = BPF_CORE_READ(sk, sk_cgrp_data.cgroup);
	const struct kernfs_node *node;
	char name[CGROUP_PART_SIZE];
	int level = 0;

	if (!rules.levels_below)
		return true;
	do
		node = ancestor(cgroup, level++);
	while (level < MAX_CGROUP_DEPTH && BPF_CORE_READ(node, id) != rules.anchor_id);

	for (__u32 i = 0; i < rules.levels_below && i < MAX_LEVELS_BELOW; i++) {
		node = ancestor(cgroup, level++);
		if (bpf_probe_read_kernel_str(name, sizeof(name), BPF_CORE_READ(node, name)) < 0 ||
		    bpf_strncmp(name, sizeof(name), (const char *)rules.below[i]))
			return false;
	}
	return true;
}

/*
 * By the application, or by an attachment on a cgroup nearer to it. MPTCP marks the kernel sockets
 * under its own as chosen even when it only copies the default, and a plain client inherits that.
 */
static __always_inline bool algorithm_chosen(const struct sock *sk)
{
	if (!read_bits(inet_csk(sk), icsk_ca_setsockopt))
		return false;
	return !read_bits(sk, sk_kern_sock) ||
	       BPF_CORE_READ(inet_csk(sk), icsk_ca_ops) !=
		       BPF_CORE_READ(sk, __sk_common.skc_net.net, ipv4.tcp_congestion_control);
}

static __always_inline void enrol(struct bpf_sock_ops *ops, const struct sock *sk)
{
	char algo[ALGO_NAME_SIZE];

	if (!rules_match_ports(&rules, ops->local_port, bpf_ntohl(ops->remote_port)) ||
	    !peer_matches(ops) || !cgroup_matches(sk))
		return;
	if (algorithm_chosen(sk)) {
		count(RTOR_ENROL_OWN_CHOICE);
		return;
	}
	for (int i = 0; i < ALGO_NAME_SIZE; i++)
		algo[i] = rules.algo[i];
	count(bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, algo, sizeof(algo)) ? RTOR_ENROL_FAILED :
										 RTOR_ENROLLED);
}

/* Sets no reply and no callback flag, and so gets in the way of no other sockops program. */
SEC("sockops")
int rtor_enrol(struct bpf_sock_ops *ops)
{
	struct bpf_sock *any;
	struct sock *sk;

	if (ops->op != BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB &&
	    ops->op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		return 1;
	any = ops->sk;
	sk = any ? (struct sock *)bpf_skc_to_tcp_sock(any) : NULL;
	if (sk)
		enrol(ops, sk);
	return 1;
}
