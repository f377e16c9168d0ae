/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The least window of a thin stream, in bytes as RFC 5681 has it. Counted in segments, a loss would
 * leave a stream of small messages a fraction of that, and its messages would queue for the window.
 */
#ifndef RTOR_TCP_LEAST_WINDOW_H
#define RTOR_TCP_LEAST_WINDOW_H

#include "fast_path.h"

/* BBR keeps its window by itself. */
#define THIN_KEEPS_WINDOW (THIN != THIN_NEVER && !USES_CONG_CONTROL)

/* As many of the stream's segments as @full_segments would hold, or 0 if it is not to be helped. */
static __always_inline __u32 thin_least_window(const struct sock *sk, const struct thin *thin,
					       __u32 full_segments)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!THIN_KEEPS_WINDOW || !thin_wanted() || !setting(RTOR_KEY_THIN_WINDOW) ||
	    !thin_now(sk, thin))
		return 0;
	return least_window(full_segments * tp->mss_cache, segment_size(sk), tp->prior_cwnd);
}

/* In place of the base algorithm's @ssthresh. */
static __always_inline __u32 thin_ssthresh(struct sock *sk, __u32 ssthresh)
{
	const struct flow *flow = THIN_KEEPS_WINDOW ? flow_find(sk) : NULL;
	__u32 least = flow ? thin_least_window(sk, &flow->thin, 2) : 0;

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
 * Full segments could use it too, so it is no more than a thin stream needs, and not in an outage.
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

/* In Recovery the kernel sets the window after the last hook of each ACK. Gets us in after that. */
static __always_inline void guard_window(struct sock *sk, const struct thin *thin, __u8 state)
{
	struct routine *routine;

	if (state != TCP_CA_Recovery || thin_least_window(sk, thin, 2) <= 2)
		return;
	routine = routine_of(sk);
	if (routine)
		routine->chores |= WINDOW_GUARDED;
	engine_call_back(sk);
}

#endif
