// SPDX-License-Identifier: GPL-2.0
/*
 * Held copies. As a thin stream's segment leaves a hooked device, a clone of it goes into a timed
 * queue: the fq qdisc on one end of a private veth pair. When its wait is over it comes out of the
 * other end, and is sent after all if the segment is still missing.
 *
 *	TCP --> rtor_hold -----------------------------------------> the device
 *		    | clone						^ copy
 *		    +--> rtor_admit, fq, entry ==> exit --> rtor_let_go +
 *			  ^						| once more
 *			  +---------------------------------------------+
 *
 * The connection's algorithm chooses the wait (tcp/copy_wait.h) and answers for the losses
 * (tcp/copied.h). rtor_hear keeps the DSACKs of all this from the kernel; see ingress.h.
 * rtor_dup sends the clone once before that wait too, as a twin; see twin.h and bundle.h.
 *
 * What makes this safe, and where:
 *
 *  - A held packet shares no memory, and is charged for what it takes. admit() is the one way into
 *    the queue and sees to both, and nothing is sent that lacks its label.
 *  - It is made of one connection's data. It is a clone of one packet, and nothing is written into
 *    it but that connection's header.
 *  - That header is the one TCP would give it now: renew_header() comes before each copy and twin.
 *  - It obeys the firewall and the routes within two seconds. Its ticket expires that long after
 *    its original has passed them, and no second wait extends that.
 *  - A hook acts only on its own packets, by is_ours(), and own namespace's sockets, by may_act().
 */
#include "hold.h"
#include "ingress.h"
#include "release.h"

/* Out of line, so that the short cut past it saves no registers. */
static __out_of_line int on_egress(struct __sk_buff *skb)
{
	struct bpf_sock *any = skb->sk;
	const struct flow *flow;
	struct sock *sk;
	int verdict = TC_ACT_UNSPEC;
	bool is_thin;

	if (!any)
		return is_own_clone(skb) ? forward_clone(skb) : TC_ACT_UNSPEC;
	if (1U << any->state & (1 << BPF_TCP_SYN_SENT | 1 << BPF_TCP_NEW_SYN_RECV)) {
		sk = (void *)bpf_skc_to_tcp_sock(any) ?: (void *)bpf_skc_to_tcp_request_sock(any);
		if (sk)
			on_handshake(skb, sk);
		return TC_ACT_UNSPEC;
	}
	sk = (struct sock *)bpf_skc_to_tcp_sock(any);
	if (!sk || !sk->sk_bpf_storage)
		return TC_ACT_UNSPEC;
	flow = flow_find(sk);
	if (!flow || !flow->thin.wants_copies)
		return TC_ACT_UNSPEC;
	is_thin = is_thin_for_copies(tcp_sk(sk));
	if (is_thin || may_be_tail(skb, tcp_sk(sk)))
		verdict = on_departure(skb, sk, is_thin, flow->thin.wants_dup);
	if (flow->thin.has_detour && verdict == TC_ACT_UNSPEC)
		follow_detour(skb, sk, hook.link_header);
	return verdict;
}

/* Lets every original go on to the device's other programs; a bundle does so on its second pass. */
SEC("tc")
int rtor_hold(struct __sk_buff *skb)
{
	const struct sock *sk = peek_at_socket(skb);

	/* A connection of ours has storage. */
	if (sk && sk->__sk_common.skc_state == BPF_TCP_ESTABLISHED && !sk->sk_bpf_storage)
		return TC_ACT_UNSPEC;
	return on_egress(skb);
}

/* On the device's ingress. */
SEC("tc")
int rtor_hear(struct __sk_buff *skb)
{
	return on_arrival(skb);
}

/* On the egress of the pair's entry, ahead of the queue. */
SEC("tc")
int rtor_admit(struct __sk_buff *skb)
{
	return admit(skb);
}

/* On the ingress of both ends of the pair. */
SEC("tc")
int rtor_let_go(struct __sk_buff *skb)
{
	return on_release(skb);
}
