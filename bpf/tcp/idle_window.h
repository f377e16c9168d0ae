/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kernel cuts a congestion window that has gone unused for an RTO (RFC 2861). If we have
 * lowered the RTO, that happens too soon and too often. We cannot prevent the cut, but we see it
 * coming: so we note the window that the stock RTO would leave, and put that back before it is next
 * used.
 */
#ifndef RTOR_TCP_IDLE_WINDOW_H
#define RTOR_TCP_IDLE_WINDOW_H

#include "fast_path.h"
#include "policy/stock_tcp.h"

/* BBR is spared those cuts. */
#define KEEPS_IDLE_WINDOW (ENGINE_LOWERS_RTO && !USES_CONG_CONTROL)

/* In jiffies; 0 unless we have lowered the RTO. */
static __always_inline __u32 stock_rto_if_lowered(struct sock *sk)
{
	const struct flow *flow = flow_find(sk);

	if (!flow || tcp_sk(sk)->rttvar_us >= flow->thin.own_floor_us)
		return 0;
	return us_to_jiffies(rto_with_floor_us(sk, flow->thin.own_floor_us), host.hz);
}

static __always_inline void restore_idle_window(struct sock *sk, struct fast_path *fast)
{
	if (!KEEPS_IDLE_WINDOW || !fast->stock_cwnd)
		return;
	if (fast->stock_cwnd > tcp_sk(sk)->snd_cwnd)
		tcp_sk(sk)->snd_cwnd = fast->stock_cwnd;
	fast->stock_cwnd = 0;
}

/* A write finds the connection idle, and the kernel is about to halve the window for each RTO. */
static __always_inline void before_idle_restart(struct sock *sk, struct fast_path *fast)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 cwnd = fast->stock_cwnd ?: tp->snd_cwnd;
	__u32 rto = cwnd > INITIAL_WINDOW ? stock_rto_if_lowered(sk) : 0;

	if (rto)
		fast->stock_cwnd = window_after_idling(cwnd, bpf_jiffies64() - tp->lsndtime, rto);
}

/* The kernel makes its other cut after a send that comes an RTO after the last ACK. */
static __always_inline void keep_idle_window(struct sock *sk, struct fast_path *fast)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 unused;

	restore_idle_window(sk, fast);
	if (!KEEPS_IDLE_WINDOW || tp->snd_cwnd <= INITIAL_WINDOW)
		return;

	/* Jiffies may tick before the kernel looks. */
	unused = bpf_jiffies64() - tp->snd_cwnd_stamp;
	if (unused + 1 >= inet_csk(sk)->icsk_rto && ca_state(sk) == TCP_CA_Open &&
	    unused < stock_rto_if_lowered(sk))
		fast->stock_cwnd = tp->snd_cwnd;
}

#endif
