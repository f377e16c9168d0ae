/* SPDX-License-Identifier: GPL-2.0 */
/*
 * In an outage the kernel doubles its wait each time, so it may notice the path's return only after
 * as long again. From Linux 6.15 we borrow TCP_RTO_MAX_MS to keep the wait short. The resends are
 * the kernel's own, and so obey the host's firewall and routes, as a held packet could not.
 */
#ifndef RTOR_TCP_OUTAGE_H
#define RTOR_TCP_OUTAGE_H

#include "fast_path.h"
#include "policy/outage.h"

#define DEFAULT_RTO_MAX_MS 120000

static __always_inline bool set_rto_max_ms(struct sock *sk, int ms)
{
	return !bpf_setsockopt(sk, SOL_TCP, TCP_RTO_MAX_MS, &ms, sizeof(ms));
}

/* A value that the application has set meanwhile stays. */
static __always_inline void return_rto_max(struct sock *sk, struct thin *thin)
{
	if (thin->borrowed & BORROWED_RTO_MAX && rto_max(sk) == thin->our_rto_max_s * host.hz)
		set_rto_max_ms(sk, DEFAULT_RTO_MAX_MS);
	thin->borrowed &= ~BORROWED_RTO_MAX;
}

/*
 * At a timeout: the longest wait for the next, in seconds, or 0 to leave that alone. So it is for a
 * socket with a limit of its own, and where more timeouts would do harm: with a closed window they
 * end the connection, and each halves the MSS of one that probes for its MTU.
 */
static __always_inline __u32 longest_gap_s(const struct sock *sk, const struct thin *thin,
					   __u32 rto_ms)
{
	if (rto_max(sk) != DEFAULT_RTO_MAX_MS / 1000 * host.hz || !thin->is_copied ||
	    !tcp_sk(sk)->snd_wnd || probe_sysctl(sk, tcp_mtu_probing) ||
	    watches_for_fast_open_black_hole(sk))
		return 0;
	if (rto_ms > 1000 || !affords_probes(&thin->learner) || !thin_wanted())
		return 0;
	return outage_gap_s(setting(RTOR_KEY_OUTAGE_PROBE_S) - ms_since_first_timeout(sk) / 1000,
			    inet_csk(sk)->icsk_backoff);
}

/* The kernel reckons from this limit when to give up, unless there is a TCP_USER_TIMEOUT. */
static __always_inline void borrow_rto_max(struct sock *sk, struct thin *thin, __u32 gap_s)
{
	if (!inet_csk(sk)->icsk_user_timeout || !set_rto_max_ms(sk, gap_s * 1000))
		return;
	thin->our_rto_max_s = gap_s;
	thin->borrowed |= BORROWED_RTO_MAX;
	count(RTOR_COPY_PROBES);
}

#endif
