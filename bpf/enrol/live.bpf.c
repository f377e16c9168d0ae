// SPDX-License-Identifier: GPL-2.0
/*
 * Enrols the connections that were there before their attachment. The loader runs this over each
 * network namespace's sockets, and the kernel locks each for it.
 *
 * A new algorithm forgets what the old one knew of the path, and must not begin in the middle of a
 * recovery. So only a connection that is thin and has no loss to repair is changed.
 */
#include "enrol.h"
#include "thin/peers.h"

static __always_inline bool matches(const struct sock *sk)
{
	const struct sock_common *common = &sk->__sk_common;
	const struct peer_key peer = peer_key_of(sk);

	return in_cgroup(sk, &rules) &&
	       rules_match_ports(&rules, common->skc_num, bpf_ntohs(common->skc_dport)) &&
	       rules_match_address(&rules, peer.address);
}

SEC("iter/tcp")
int rtor_enrol_live(struct bpf_iter__tcp *context)
{
	struct sock_common *any = context->sk_common;
	struct sock *sk = any ? (struct sock *)bpf_skc_to_tcp_sock(any) : NULL;

	if (!sk || !in_states(sk, 1 << BPF_TCP_ESTABLISHED) || !matches(sk))
		return 0;
	if (ca_state(sk) == TCP_CA_Open && has_thin_backlog(sk) && !algorithm_chosen(sk) &&
	    !is_others_control(sk) && enrol(sk, sk))
		outcome.live_enrolled++;
	else
		outcome.live_left++;
	return 0;
}
