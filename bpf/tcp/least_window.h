/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The least window of a thin stream, in bytes as RFC 5681 has it. Counted in segments, a loss would
 * leave a stream of small messages a fraction of that, and its messages would queue for the window.
 */
#ifndef RTOR_TCP_LEAST_WINDOW_H
#define RTOR_TCP_LEAST_WINDOW_H

#include "fast_path.h"
#include "state/brakes.h"

/* BBR keeps its window by itself. */
#define THIN_KEEPS_WINDOW (THIN != THIN_NEVER && !USES_CONG_CONTROL)

/*
 * As many of the stream's segments as @full_segments would hold, within least_window()'s bounds; or
 * 0 if it is not to be helped.
 */
static __always_inline __u32 least_window_of(const struct sock *sk, const struct thin *thin,
					     __u32 full_segments, __u32 found, __u32 needs)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!THIN_KEEPS_WINDOW || !thin_wanted() || !setting(RTOR_KEY_THIN_WINDOW) ||
	    in_handshake(sk) || !thin_now(sk, thin) ||
	    !rtor_brake_allows(way_of(sk), FOR_PRECAUTION))
		return 0;
	return least_window(full_segments * tp->mss_cache, segment_size(sk), found, needs);
}

static __always_inline __u32 thin_least_window(const struct sock *sk, const struct thin *thin,
					       __u32 full_segments)
{
	return least_window_of(sk, thin, full_segments, tcp_sk(sk)->prior_cwnd, 0);
}

/* In place of the base algorithm's @ssthresh. An ECN mark or a full local queue is no loss. */
static __always_inline __u32 thin_ssthresh(struct sock *sk, __u32 ssthresh)
{
	const struct flow *flow = THIN_KEEPS_WINDOW ? flow_find(sk) : NULL;
	bool after_loss = flow && (tcp_sk(sk)->lost_out || flow->thin.probe_repaired);
	__u32 least = after_loss ? thin_least_window(sk, &flow->thin, 2) : 0;

	if (least <= ssthresh)
		return ssthresh;
	count(RTOR_THIN_WINDOW_KEPT);
	return least;
}

static __always_inline void keep_window(struct sock *sk, __u32 least)
{
	if (least > tcp_sk(sk)->snd_cwnd)
		tcp_sk(sk)->snd_cwnd = least;
}

/*
 * The stream may go on to send full segments, so this is no more than a thin stream needs. A second
 * timeout in a row means an outage, and gets no help.
 */
static __always_inline void keep_window_after_timeout(struct sock *sk, const struct thin *thin)
{
	__u32 least = inet_csk(sk)->icsk_retransmits ? 0 : thin_least_window(sk, thin, 1);

	keep_window(sk, least <= THIN_SEGMENTS ? least : THIN_SEGMENTS + 1);
}

static __always_inline void keep_window_in_recovery(struct sock *sk, const struct thin *thin)
{
	if (ca_state(sk) == TCP_CA_Recovery)
		keep_window(sk, thin_least_window(sk, thin, 2));
}

/*
 * In Recovery the kernel sets the window after the last hook of each ACK. So we ask to be called
 * back, or else to be called before the next send.
 */
static __always_inline void guard_window(struct sock *sk, const struct thin *thin,
					 struct fast_path *fast, __u8 state)
{
	if (state != TCP_CA_Recovery || thin_least_window(sk, thin, 2) <= 2)
		return;
	if (ENGINE_CALLS_BACK)
		engine_call_back(sk);
	else
		fast->before_sending = true;
}

#endif
