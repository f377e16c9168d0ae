/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel cuts a congestion window that has gone unused for an RTO (RFC 2861). If we have
 * lowered the RTO, that happens too soon and too often. We cannot prevent the cut, but we see it
 * coming: so we note the window that the stock RTO would leave, and put that back before it is next
 * used. BBR is spared those cuts.
 */
#ifndef RTOR_REPAIR_IDLE_WINDOW_H
#define RTOR_REPAIR_IDLE_WINDOW_H

#include "kernel/base.h"
#include "state.h"
#include "stock_tcp.h"

/* In jiffies; 0 unless we have lowered the RTO. */
static __always_inline __u32 stock_rto_if_lowered(const struct sock *sk, __u32 stock_floor_us)
{
	if (base_is_bbr() || tcp_sk(sk)->rttvar_us >= stock_floor_us)
		return 0;
	return us_to_jiffies(rto_with_floor_us(sk, stock_floor_us), host.hz);
}

static __always_inline void restore_idle_window(struct sock *sk, struct lowered_rto *lowered)
{
	if (lowered->stock_cwnd > tcp_sk(sk)->snd_cwnd)
		tcp_sk(sk)->snd_cwnd = lowered->stock_cwnd;
	lowered->stock_cwnd = 0;
}

/* A write finds the connection idle, and the kernel is about to halve the window for each RTO. */
static __always_inline void before_idle_restart(const struct sock *sk, struct lowered_rto *lowered,
						__u32 stock_floor_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 cwnd = lowered->stock_cwnd ?: tp->snd_cwnd;
	__u32 rto = cwnd > INITIAL_WINDOW ? stock_rto_if_lowered(sk, stock_floor_us) : 0;

	if (rto)
		lowered->stock_cwnd =
			window_after_idling(cwnd, bpf_jiffies64() - tp->lsndtime, rto);
}

/* The kernel makes its other cut after a send that comes an RTO after the last ACK. */
static __always_inline void keep_idle_window(struct sock *sk, struct lowered_rto *lowered,
					     __u32 stock_floor_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 unused;

	restore_idle_window(sk, lowered);
	if (tp->snd_cwnd <= INITIAL_WINDOW)
		return;

	/* Jiffies may tick before the kernel looks. */
	unused = bpf_jiffies64() - tp->snd_cwnd_stamp;
	if (unused + 1 >= inet_csk(sk)->icsk_rto && ca_state(sk) == TCP_CA_Open &&
	    unused < stock_rto_if_lowered(sk, stock_floor_us))
		lowered->stock_cwnd = tp->snd_cwnd;
}

#endif
