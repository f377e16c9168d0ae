/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The least window of a thin stream, in bytes as RFC 5681 has it. Counted in segments, a loss would
 * leave a stream of small messages a fraction of that, and its messages would queue for the window.
 */
#ifndef RTOR_THIN_LEAST_WINDOW_H
#define RTOR_THIN_LEAST_WINDOW_H

#include "brake/brake.h"
#include "detection.h"
#include "state.h"

/*
 * In full segments. Redundancy cannot help a message that waits for the window, so with that there
 * is room for all that a thin stream has in flight. BBR's least window is as large.
 */
static __always_inline __u32 least_full_segments(bool has_dup)
{
	return has_dup ? THIN_SEGMENTS : 2;
}

/*
 * As many of the stream's segments as @full_segments would hold, within least_window()'s bounds; or
 * 0 if it is not to be helped. BBR keeps its window by itself.
 */
static __always_inline __u32 least_window_of(const struct sock *sk, __u32 full_segments,
					     __u32 found, __u32 needs)
{
	if (host.algo == ALGO_BBR || !thin_wanted(sk) || !setting(RTOR_KEY_THIN_WINDOW) ||
	    in_handshake(sk) || !is_thin_now(sk) || !rtor_brake_allows(way_of(sk), FOR_PRECAUTION))
		return 0;
	return least_window(full_segments * tcp_sk(sk)->mss_cache, segment_size(sk), found, needs);
}

static __always_inline __u32 keep_ssthresh(__u32 ssthresh, __u32 least)
{
	if (least <= ssthresh)
		return ssthresh;
	count(RTOR_THIN_WINDOW_KEPT);
	return least;
}

/* In place of the base algorithm's @ssthresh. An ECN mark or a full local queue is no loss. */
static __always_inline __u32 thin_ssthresh(const struct sock *sk, const struct thin *thin,
					   __u32 ssthresh, bool has_dup)
{
	if (!tcp_sk(sk)->lost_out && !thin->probe_repaired)
		return ssthresh;
	return keep_ssthresh(ssthresh, least_window_of(sk, least_full_segments(has_dup),
						       tcp_sk(sk)->prior_cwnd, 0));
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
static __always_inline void keep_window_after_timeout(struct sock *sk)
{
	if (!inet_csk(sk)->icsk_retransmits)
		keep_window(sk, at_most(least_window_of(sk, 1, tcp_sk(sk)->prior_cwnd, 0),
					THIN_SEGMENTS + 1));
}

/* Before a send, since in Recovery the kernel sets the window after each ACK's last callback. */
static __always_inline void keep_window_in_recovery(struct sock *sk, bool has_dup)
{
	if (ca_state(sk) == TCP_CA_Recovery)
		keep_window(sk, least_window_of(sk, least_full_segments(has_dup),
						tcp_sk(sk)->prior_cwnd, 0));
}

#endif
