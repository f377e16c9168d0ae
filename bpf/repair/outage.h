/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In an outage the kernel doubles its wait each time, so it may notice the path's return only after
 * as long again. From Linux 6.15 we borrow TCP_RTO_MAX_MS to keep the wait short. The resends are
 * the kernel's own, and so obey the host's firewall and routes, as a held packet could not.
 */
#ifndef RTOR_REPAIR_OUTAGE_H
#define RTOR_REPAIR_OUTAGE_H

#include "common/maps.h"
#include "kernel/options.h"
#include "outage_gap.h"
#include "state.h"

#define DEFAULT_RTO_MAX_S 120

/* A value that the application has set meanwhile stays. */
static __always_inline void return_rto_max(struct sock *sk, struct borrowed *borrowed)
{
	if (borrowed->our_rto_max_s && rto_max(sk) == borrowed->our_rto_max_s * host.hz)
		set_rto_max(sk, DEFAULT_RTO_MAX_S * host.hz);
	borrowed->our_rto_max_s = 0;
}

/*
 * Not for a socket with a limit of its own, nor where more timeouts would do harm. With a closed
 * window they end the connection, each halves the MSS of one that probes for its MTU, and an orphan
 * at its limit is the first to be killed when there are many.
 */
static __always_inline bool may_limit_gap(const struct sock *sk)
{
	return rto_max(sk) == DEFAULT_RTO_MAX_S * host.hz && tcp_sk(sk)->snd_wnd &&
	       !probe_sysctl(sk, tcp_mtu_probing) && !is_orphan(sk) &&
	       !watches_for_fast_open_black_hole(sk);
}

/*
 * At a timeout, after which the kernel means to wait @next_ms. Gives the last limit back, and
 * returns the next in seconds, or 0 for none.
 */
static __always_inline __u32 next_gap_s(struct sock *sk, struct borrowed *borrowed, bool is_wanted,
					__u32 next_ms)
{
	const bool is_limited = borrowed->our_rto_max_s;
	__u32 gap_s;

	return_rto_max(sk, borrowed);
	if (!is_wanted || !may_limit_gap(sk) || (!is_limited && next_ms <= 1000))
		return 0;
	gap_s = outage_gap_s((struct outage){
		ms_since_first_timeout(sk) / 1000, setting(RTOR_KEY_OUTAGE_PROBE_S),
		inet_csk(sk)->icsk_backoff, is_limited, sk->sk_err_soft });
	if (gap_s >= DEFAULT_RTO_MAX_S)
		return 0;
	if (gap_s && gap_s * 1000 < next_ms)
		count(RTOR_COPY_PROBES);
	return gap_s;
}

/* The kernel reckons from this limit when to give up, unless there is a TCP_USER_TIMEOUT. */
static __always_inline void borrow_rto_max(struct sock *sk, struct borrowed *borrowed, __u32 gap_s)
{
	if (inet_csk(sk)->icsk_user_timeout && set_rto_max(sk, gap_s * host.hz))
		borrowed->our_rto_max_s = gap_s;
}

#endif
