/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Copies of a SYN or SYN-ACK, to a peer whose round trip we remember. They leave unchanged: nothing
 * has been received meanwhile, and Linux refuses the echo of a timestamp that it has not sent
 * itself.
 */
#ifndef RTOR_COPY_HANDSHAKE_H
#define RTOR_COPY_HANDSHAKE_H

#include "queue.h"
#include "state/handshakes.h"
#include "state/peers.h"

/* Fewer than for data: a firewall may be dropping them on purpose. */
#define HANDSHAKE_TRIES 4

/* The kernel's own first wait. */
#define FIRST_TIMEOUT_US 1000000

/* After its first timeout, the kernel goes on alone. A request that has ended is not wiped. */
static __always_inline bool awaits_first_answer(const struct sock *sk, __u32 key,
						const struct segment *segment)
{
	const struct request_sock *request = (const void *)sk;

	if ((__u32)probe_field(sk, __sk_common.skc_cookie.counter) != key)
		return false;
	if (is_request(sk))
		return probe_field(sk, __sk_common.skc_refcnt.refs.counter) &&
		       !probe_field(request, sk) && !probe_bits(request, num_timeout) &&
		       !probe_bits((const struct inet_request_sock *)sk, acked);
	return probe_field(sk, __sk_common.skc_state) == BPF_TCP_SYN_SENT &&
	       probe_field(tcp_sk(sk), snd_una) == segment->seq &&
	       !probe_field(inet_csk(sk), icsk_retransmits);
}

/* By the socket's or the listener's algorithm, or by one that an attachment is going to give it. */
static __always_inline bool will_be_thin(const struct sock *sk, __u32 key)
{
	const struct request_sock *request = (const void *)sk;
	const struct sock *owner =
		is_request(sk) ? probe_field(request, __req_common.skc_listener) : sk;

	return has_thin_mechanisms(algo_of(probe_field(inet_csk(owner), icsk_ca_ops))) ||
	       (bpf_map_lookup_elem(&rtor_handshakes, &key) &&
		!probe_bits(inet_csk(owner), icsk_ca_setsockopt));
}

/* With data, as in Fast Open, a second SYN could have the peer act on a request twice. */
static __out_of_line int on_handshake(struct __sk_buff *skb, const struct sock *sk)
{
	const struct peer_key address = peer_key_of(sk);
	const struct peer *peer = peer_find(&address);
	struct handshake handshake = { .socket = (__u64)sk };
	struct segment segment;
	__u64 now_ns;
	__u32 key;

	if (!peer || !peer->rtt_us || peer->is_encrypted || (is_request(sk) && peer->credit <= 0) ||
	    address.netns != hook.netns || !copies_are_on() ||
	    !read_segment(skb, hook.link_header, &segment) || !segment.is_syn || segment.length)
		return 0;
	key = bpf_get_socket_cookie(skb);
	handshake.handling = read_handling(skb);
	handshake.wait_us = handshake_wait_us(peer);
	if (handshake.wait_us >= FIRST_TIMEOUT_US || !awaits_first_answer(sk, key, &segment) ||
	    !will_be_thin(sk, key) ||
	    bpf_map_update_elem(&rtor_handshakes, &key, &handshake, BPF_ANY))
		return 0;
	now_ns = bpf_ktime_get_ns();
	hold(skb,
	     new_ticket(key, KIND_HANDSHAKE, now_ns, now_ns + handshake.wait_us * NSEC_PER_USEC));
	return 0;
}

static __always_inline bool spend_credit(const struct sock *request)
{
	const struct peer_key address = peer_key_of(request);
	struct peer *peer = peer_find(&address);

	if (!peer || peer->credit <= 0)
		return false;
	__sync_fetch_and_add(&peer->credit, -1);
	return true;
}

static __always_inline int on_handshake_overdue(struct __sk_buff *skb,
						const struct segment *segment, struct ticket ticket)
{
	const __u32 key = ticket.key, turns = ticket.label & LABEL_TURNS;
	const struct handshake *handshake = bpf_map_lookup_elem(&rtor_handshakes, &key);
	const struct sock *sk = handshake ? (const void *)handshake->socket : NULL;

	if (!handshake || turns >= HANDSHAKE_TRIES || turns >= setting(RTOR_KEY_COPY_TRIES) ||
	    !awaits_first_answer(sk, key, segment) || !may_act(sk, ticket) ||
	    (is_request(sk) && !spend_credit(sk)))
		return DISCARD;
	if (send_clone(skb, handshake->handling))
		report_copy(sk, RTOR_COPY_HANDSHAKES, 0);
	return hold_again(skb, ticket, ticket.label + 1,
			  ticket.now_ns + handshake->wait_us * NSEC_PER_USEC);
}

#endif
