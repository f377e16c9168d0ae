// SPDX-License-Identifier: GPL-2.0
/*
 * Gives a cgroup's TCP connections one of rtor's algorithms as each is established, which is before
 * the default one has been started.
 */
#include "enrol.h"
#include "copy/maps.h"

static __always_inline bool peer_matches(const struct bpf_sock_ops *ops)
{
	/* One word at a time: the context allows no wider load. */
	const volatile __u32 *ip6 = ops->remote_ip6;
	__u32 address[4] = { ip6[0], ip6[1], ip6[2], ip6[3] };

	if (ops->family == AF_INET)
		map_ipv4(address, ops->remote_ip4);
	return rules_match_address(&rules, address);
}

static __always_inline bool matches(const struct bpf_sock_ops *ops, const struct sock *sk)
{
	return rules_match_ports(&rules, ops->local_port, bpf_ntohl(ops->remote_port)) &&
	       peer_matches(ops) && (!rules.levels_below || (sk && in_cgroup(sk, &rules)));
}

/*
 * Tells a hooked device whether this SYN or SYN-ACK is worth holding. The nearest attachment has
 * the first say. A request has no @sk.
 */
static __always_inline void announce(struct bpf_sock_ops *ops, const struct sock *sk)
{
	const bool is_control = lot_of(ops).group == GROUP_CONTROL;
	const struct handshake blank = { .wait_us = is_control ? NO_COPY : 0 };
	__u32 key;

	if (!(is_control || gives_thin(algo_of_rules())) || !matches(ops, sk))
		return;
	key = bpf_get_socket_cookie(ops);
	bpf_map_update_elem(&rtor_handshakes, &key, &blank, BPF_NOEXIST);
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
	else if (sk && matches(ops, sk))
		enrol(ops, sk);
	return 1;
}
