// SPDX-License-Identifier: GPL-2.0
/*
 * Gives a cgroup's TCP connections one of rtor's algorithms as each is established, which is before
 * the default one has been started.
 */
#include "cgroup.h"
#include "copy/maps.h"
#include "kernel/socket.h"
#include "match.h"
#include "thin/detection.h"

const volatile struct rules rules SEC(RULES_SECTION);

/* For `rtor run`: whether this attachment has enrolled any connection. */
bool has_enrolled;

static __always_inline bool peer_matches(const struct bpf_sock_ops *ops)
{
	/* One word at a time: the context allows no wider load. */
	const volatile __u32 *ip6 = ops->remote_ip6;
	__u32 address[4] = { ip6[0], ip6[1], ip6[2], ip6[3] };

	if (ops->family == AF_INET)
		map_ipv4(address, ops->remote_ip4);
	return rules_match_address(&rules, address);
}

/*
 * By the application, or by an attachment on a cgroup nearer to it. MPTCP marks the kernel sockets
 * under its own as chosen even when it only copies the default, and a plain client inherits that.
 */
static __always_inline bool algorithm_chosen(const struct sock *sk)
{
	const struct net *net = probe_field(sk, __sk_common.skc_net.net);

	if (!read_bits(inet_csk(sk), icsk_ca_setsockopt))
		return false;
	return !read_bits(sk, sk_kern_sock) ||
	       probe_field(inet_csk(sk), icsk_ca_ops) !=
		       probe_field(net, ipv4.tcp_congestion_control);
}

static __always_inline bool matches(const struct bpf_sock_ops *ops, const struct sock *sk)
{
	return rules_match_ports(&rules, ops->local_port, bpf_ntohl(ops->remote_port)) &&
	       peer_matches(ops) && (!rules.levels_below || (sk && in_cgroup(sk, &rules)));
}

union algo_name {
	char text[ALGO_NAME_SIZE];
	__u64 words[2];
};

static __always_inline union algo_name algo_of_rules(void)
{
	union algo_name name;

	for (int i = 0; i < ALGO_NAME_SIZE; i++)
		name.text[i] = rules.algo[i];
	return name;
}

/* Tells a hooked device that this SYN or SYN-ACK is worth holding. A request has no @sk. */
static __always_inline void announce(struct bpf_sock_ops *ops, const struct sock *sk)
{
	const struct handshake blank = {};
	const union algo_name name = algo_of_rules();
	__u32 key;

	if (!has_thin_mechanisms(algo_named(name.words)) || !matches(ops, sk))
		return;
	key = bpf_get_socket_cookie(ops);
	bpf_map_update_elem(&rtor_handshakes, &key, &blank, BPF_NOEXIST);
}

static __always_inline void enrol(struct bpf_sock_ops *ops, const struct sock *sk)
{
	union algo_name name;

	if (!matches(ops, sk))
		return;
	if (algorithm_chosen(sk)) {
		count(RTOR_ENROL_OWN_CHOICE);
		return;
	}
	name = algo_of_rules();
	if (bpf_setsockopt(ops, SOL_TCP, TCP_CONGESTION, &name, sizeof(name))) {
		count(RTOR_ENROL_FAILED);
		return;
	}
	count(RTOR_ENROLLED);
	if (!has_enrolled)
		has_enrolled = true;
}

/* Sets no reply and no callback flag, and so gets in the way of no other sockops program. */
SEC("sockops")
int rtor_enrol(struct bpf_sock_ops *ops)
{
	struct bpf_sock *any;
	struct sock *sk;

	if (ops->op != BPF_SOCK_OPS_TIMEOUT_INIT && ops->op != BPF_SOCK_OPS_ACTIVE_ESTABLISHED_CB &&
	    ops->op != BPF_SOCK_OPS_PASSIVE_ESTABLISHED_CB)
		return 1;
	any = ops->sk;
	sk = any ? (struct sock *)bpf_skc_to_tcp_sock(any) : NULL;
	if (ops->op == BPF_SOCK_OPS_TIMEOUT_INIT)
		announce(ops, sk);
	else if (sk)
		enrol(ops, sk);
	return 1;
}
