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
 * The connection's algorithm gives the wait and answers for the losses; see repair/copies.h.
 * rtor_hear keeps the DSACKs of all this from the kernel; see copy/ingress.h. rtor_dup sends the
 * clone once before that wait too, as a twin; see dup/twin.h.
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
#include "cc/flows.h"
#include "copy/handshake.h"
#include "copy/hold.h"
#include "copy/ingress.h"
#include "copy/release.h"
#include "dup/twin.h"
#include "repair/hooked.h"

static __out_of_line int add_connection(__u32 key, struct sock *sk, __u32 seq)
{
	static const struct hooked blank;
	const struct flow *flow;
	struct hooked *hooked;

	bpf_map_update_elem(&rtor_hooked, &key, &blank, BPF_NOEXIST);
	hooked = hooked_find(key);

	/* Behind a qdisc we run without the socket's lock, so its algorithm may just have ended. */
	flow = flow_find(sk);
	if (!hooked)
		count(RTOR_COPY_NO_MEMORY);
	else if (flow)
		hooked_start(hooked, sk, &flow->thin, seq);
	else
		hooked_forget(sk);
	return 0;
}

/* Returns the verdict. Out of line, so that other packets save no registers for it. */
static __out_of_line int on_departure(struct __sk_buff *skb, struct sock *sk, bool is_thin,
				      bool wants_dup)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	struct segment segment;
	struct hooked *hooked;
	struct ticket ticket;
	enum level level;
	bool is_tail;
	__u32 key;
	int label;

	if (!read_departure(skb, sk, is_thin, &segment, &is_tail))
		return TC_ACT_UNSPEC;
	key = hooked_key(sk) ?: bpf_get_socket_cookie(skb);
	hooked = hooked_find(key);
	if (!hooked && hook_of(skb)) {
		add_connection(key, sk, segment.seq);
		hooked = hooked_find(key);
	}
	if (!hooked || hooked->copies.socket != (__u64)sk)
		return TC_ACT_UNSPEC;
	label = label_for(tp, &hooked->copies.left, &segment, is_tail);
	if (label < 0 || inet_csk(sk)->icsk_retransmits)
		return TC_ACT_UNSPEC;
	hooked->copies.left.handling = read_handling(skb);
	hooked->copies.left.way = way_of(sk);

	/* The packet has TCP's own stamp, from which that times the ACK too. */
	ticket = new_ticket(key, label, tp->tcp_clock_cache, skb->tstamp);
	level = wants_dup && is_thin && label == KIND_NEW ?
			choose_level(skb, sk, &hooked->copies, &hooked->twins, &segment) :
			LEVEL_NONE;
	if (level)
		return protect(skb, sk, &hooked->copies, &hooked->twins, &segment, ticket, level);
	hold_for_copy(skb, tp, &hooked->copies, &segment, ticket);
	return TC_ACT_UNSPEC;
}

static __out_of_line int follow_detour(struct __sk_buff *skb, const struct sock *sk)
{
	const struct hooked *hooked = hooked_of(sk);

	if (hooked)
		follow_path(skb, sk, current_path(&hooked->copies));
	return 0;
}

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
	if (!flow || !flow->repair.wants.copies)
		return TC_ACT_UNSPEC;
	is_thin = is_thin_now(sk);
	if (is_thin || may_be_tail(skb, tcp_sk(sk)))
		verdict = on_departure(skb, sk, is_thin, flow->repair.wants.dup);
	if (flow->repair.wants.has_detour && verdict == TC_ACT_UNSPEC)
		follow_detour(skb, sk);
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

/* Tells the algorithm of any DSACK. Returns whether it is ours. */
__noinline int rtor_hear_dsack(struct hooked *hooked, const struct range *range, __u32 ack)
{
	__u32 segments;

	if (!hooked || !range)
		return false;

	/* The peer's device may have joined duplicates that came together. */
	segments = (range->end - range->seq - 1) / mss_of(&hooked->copies) + 1;
	note_dsack(&hooked->copies, *range, ack,
		   dup_on_dsack(&hooked->copies, &hooked->twins, *range, segments, ack));
	return claim_dsack(&hooked->copies.duplicates, range->end, segments);
}

static __out_of_line int on_options(struct __sk_buff *skb, __u32 tcp_offset, __u64 size, __u32 ack)
{
	struct report report = {};
	struct hooked *hooked;

	if (opaque(size) < 2 + BLOCK_SIZE || opaque(size) > MOST_OPTION_BYTES)
		return 0;
	hooked = hooked_find(read_report(skb, tcp_offset, size, ack, &report));
	if (hooked && rtor_hear_dsack(hooked, &report.dsack.range, ack) && report.dsack.may_change)
		take_out(skb, tcp_offset, size, &report);
	return 0;
}

/* On the device's ingress. */
SEC("tc")
int rtor_hear(struct __sk_buff *skb)
{
	__u32 tcp_offset, size;
	const struct tcp_header *tcp = find_ack(skb, &tcp_offset, &size);

	if (tcp)
		on_options(skb, tcp_offset, size, bpf_ntohl(tcp->ack));
	return TC_ACT_UNSPEC;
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
	const __u32 kind = skb->tc_index & LABEL_KIND;
	const struct sock *sk;
	struct segment segment;
	struct hooked *hooked;
	struct ticket ticket;

	if (!check_out(skb) || !read_segment(skb, ETH_HLEN, &segment))
		return DISCARD;
	if (kind == KIND_HANDSHAKE)
		return on_handshake_overdue(skb, &segment, read_ticket(skb));
	hooked = hooked_find(skb->mark);
	if (!hooked || !after(segment.end, snd_una_of(&hooked->copies)))
		return DISCARD;
	sk = (const void *)hooked->copies.socket;
	ticket = read_ticket(skb);
	if (!is_still_sending(sk, ticket.key) || !may_act(skb, sk, ticket))
		return DISCARD;
	if (kind == KIND_TWIN)
		return on_twin_due(skb, &hooked->copies, &hooked->twins, &segment, ticket);
	return on_wait_over(skb, &hooked->copies, &segment, ticket);
}
