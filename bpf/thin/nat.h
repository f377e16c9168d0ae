/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Linux's connection tracking counts identical packets in a row. From the third repeat it keeps a
 * connection for five minutes and not five days, until a different packet passes. After a stall,
 * the last packets are the peer's duplicate ACKs for our early resends, and if the connection then
 * idles, a NAT forgets it. So we break every run of duplicate ACKs with an ACK of our own.
 */
#ifndef RTOR_THIN_NAT_H
#define RTOR_THIN_NAT_H

#include "common/maps.h"
#include "kernel/socket.h"
#include "state.h"

/* nf_conntrack_tcp_max_retrans, by default. */
#define TOO_MANY_REPEATS 3
#define CYCLE (TOO_MANY_REPEATS * TOO_MANY_REPEATS)

/* It changes with whatever we send and with the peer's data. A prime, as sizes are often round. */
static __always_inline __u8 traffic_of(const struct tcp_sock *tp)
{
	return (tp->segs_out + tp->rcv_nxt) % 251;
}

/* An ACK has come that brings no news, with nothing outstanding. */
static __always_inline void break_repeats(struct sock *sk, struct duplicate_acks *repeats)
{
	struct tcp_sock *tp = tcp_sk(sk);

	if (repeats->traffic != traffic_of(tp) || repeats->heard == CYCLE)
		repeats->heard = 0;

	/* Ours may pass the NAT in a row too. So every third differs: it is one byte behind. */
	if (++repeats->heard % TOO_MANY_REPEATS == 0) {
		bpf_tcp_send_ack(tp, tp->rcv_nxt - (repeats->heard == CYCLE));
		count(RTOR_NAT_ACKS);
	}
	repeats->traffic = traffic_of(tp);
}

#endif
