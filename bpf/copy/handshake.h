/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A copy of a SYN or SYN-ACK, to a peer whose round trip we remember. It gets only one, as
 * firewalls count SYNs against a host, and anyone can forge them to draw SYN-ACKs. The copy leaves
 * unchanged: nothing has been received meanwhile, and Linux refuses the echo of a timestamp that it
 * has not sent itself.
 */
#ifndef RTOR_COPY_HANDSHAKE_H
#define RTOR_COPY_HANDSHAKE_H

#include "queue.h"
#include "thin/detection.h"
#include "thin/peers.h"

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
	const struct tcp_congestion_ops___kernel *ops = probe_field(inet_csk(owner), icsk_ca_ops);
	const struct handshake *announced = bpf_map_lookup_elem(&rtor_handshakes, &key);

	if (announced && announced->wait_us == NO_COPY)
		return false;
	return has_thin_mechanisms(algo_of(ops)) ||
	       (announced && algo_or_base_of(ops) != ALGO_COUNT &&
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

	if (!peer || !peer->rtt_us || !peer->is_plain || address.netns != netns_of_packet(skb) ||
	    !copies_are_on() || !read_segment(skb, link_header, &segment) || !segment.is_syn ||
	    segment.length)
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

static __always_inline int on_handshake_overdue(struct __sk_buff *skb,
						const struct segment *segment, struct ticket ticket)
{
	const __u32 key = ticket.key;
	const struct handshake *handshake = bpf_map_lookup_elem(&rtor_handshakes, &key);
	const struct sock *sk = handshake ? (const void *)handshake->socket : NULL;
	const struct peer *peer;
	struct peer_key address;

	if (!handshake || !setting(RTOR_KEY_COPY_TRIES) || !awaits_first_answer(sk, key, segment) ||
	    !may_act(skb, sk, ticket))
		return DISCARD;
	address = peer_key_of(sk);
	peer = peer_find(&address);
	if (peer && take_token(peer->way, FOR_REPAIR) && send_clone(skb, handshake->handling))
		report_copy(sk, RTOR_COPY_HANDSHAKES, 0);
	return DISCARD;
}

#endif
