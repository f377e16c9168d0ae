/* SPDX-License-Identifier: GPL-2.0 */
/* A copy or twin leaves with the header that TCP would give it now; see tcp_header.h. */
#ifndef RTOR_COPY_HEADER_H
#define RTOR_COPY_HEADER_H

#include "common/maps.h"
#include "kernel/socket.h"
#include "segment.h"
#include "state.h"

#define SENDING_STATES                                                                 \
	(1 << BPF_TCP_ESTABLISHED | 1 << BPF_TCP_CLOSE_WAIT | 1 << BPF_TCP_FIN_WAIT1 | \
	 1 << BPF_TCP_CLOSING | 1 << BPF_TCP_LAST_ACK)

static __always_inline bool is_still_sending(const struct sock *sk, __u32 key)
{
	return (__u32)probe_field(sk, __sk_common.skc_cookie.counter) == key &&
	       1U << probe_field(sk, __sk_common.skc_state) & SENDING_STATES;
}

static __always_inline struct present read_present(const struct tcp_sock *tp, __u32 may_overtake)
{
	const __u32 rcv_wup = probe_field(tp, rcv_wup), rcv_wnd = probe_field(tp, rcv_wnd);
	const __u32 rcv_nxt = probe_field(tp, rcv_nxt);
	const __u8 ecn = probe_field(tp, ecn_flags);

	return (struct present){
		.ack = rcv_nxt,
		.window =
			window_field(rcv_wup, rcv_wnd, rcv_nxt, probe_bits(tp, rx_opt.rcv_wscale)),
		.clock = timestamp_clock(tp),
		.echo = probe_field(tp, rx_opt.ts_recent),
		.may_overtake = may_overtake,
		.ece = ecn & TCP_ECN_OK && ecn & TCP_ECN_DEMAND_CWR ? TCP_ECE : 0,
		.has_accecn = ecn & TCP_ECN_MODE_ACCECN,
	};
}

enum renewal {
	UNFIT,
	WITH_OLD_CLOCK,
	WITH_NEW_CLOCK,
};

/* In network order. */
__noinline int rtor_renew(struct whole_header *header, const struct present *now)
{
	enum renewal renewal = UNFIT;

	if (!header || !now)
		return UNFIT;
	swap_bytes(header->tcp, TCP_WORDS);
	if (renew(header, now))
		renewal = long_word(&header->tcp[TCP_CLOCK]) == now->clock ? WITH_NEW_CLOCK :
									     WITH_OLD_CLOCK;
	swap_bytes(header->tcp, TCP_WORDS);
	return renewal;
}

/*
 * Returns an enum renewal. The socket is identified after it has been read, so that
 * nothing gets into the packet from another that has taken its place in memory.
 */
__noinline int rtor_renew_header(struct __sk_buff *skb, const struct segment *segment, __u64 socket,
				 __u32 may_overtake)
{
	const struct present now = read_present((const void *)socket, may_overtake);
	struct whole_header header __attribute__((aligned(4))) = {};
	__u64 size = segment ? skb->len - segment->tcp_offset - segment->length : 0;
	enum renewal renewal;
	__s64 change;

	if (!segment || opaque(size) < TCP_SIZE || opaque(size) > sizeof(header) ||
	    !is_still_sending((const void *)socket, skb->mark) ||
	    bpf_skb_load_bytes(skb, segment->tcp_offset, &header, size))
		return UNFIT;
	change = bpf_csum_diff((void *)&header, size, NULL, 0, 0);
	renewal = rtor_renew(&header, &now);
	change = bpf_csum_diff(NULL, 0, (void *)&header, size, change);
	if (!renewal || bpf_skb_store_bytes(skb, segment->tcp_offset, &header, size, 0) ||
	    bpf_l4_csum_replace(skb, segment->tcp_offset + TCP_SUM * sizeof(__u16), 0, change, 0))
		return UNFIT;
	return renewal;
}

/* Returns whether the packet may leave. */
static __always_inline bool renew_header(struct __sk_buff *skb, struct copies *copies,
					 const struct segment *segment, __u32 may_overtake)
{
	const enum renewal renewal = rtor_renew_header(skb, segment, copies->socket, may_overtake);

	if (!renewal)
		count(RTOR_COPY_OUTDATED);
	copies->sent.has_old_clock = renewal != WITH_NEW_CLOCK;
	return renewal;
}

#endif
