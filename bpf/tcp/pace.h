/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A stream's pace: the interval at which the application sends, as its ACKs show it. A game keeps
 * pace through a loss. A program that waits for each reply does not, however steady it is
 * otherwise.
 */
#ifndef RTOR_TCP_PACE_H
#define RTOR_TCP_PACE_H

#include <internal/flow.h>

#include "kernel/socket.h"

/* Less than any early retransmission delays a message that waits for it. */
#define ON_TIME_MS 2

/* Since the last ACK of new data. */
static __always_inline __u32 tries_so_far(const struct sock *sk, const struct thin *thin)
{
	return (__u16)(tcp_sk(sk)->total_retrans - thin->retransmits);
}

/* When the last segment that an ACK covers was sent. */
static __always_inline __u32 sent_at_us(const struct sock *sk, const struct ack_sample *sample)
{
	return tcp_sk(sk)->tcp_mstamp - sample->rtt_us;
}

static __always_inline bool is_near(__u32 value, __u32 aim, __u32 slack)
{
	return value + slack - aim <= 2 * slack;
}

/* For an ACK of new data that does not take the fast path. */
static __always_inline void follow_pace(const struct sock *sk, struct thin *thin,
					struct fast_path *fast, const struct ack_sample *sample)
{
	__u32 sent_us = sent_at_us(sk, sample), interval_us, pace_ms;

	/* Go on as if the resent segments had left on time, and see whether the next one does. */
	if (tries_so_far(sk, thin) || sample->rtt_us < 0) {
		fast->sent_us += sample->pkts_acked * thin->pace_ms * 1000;
		thin->checks_pace = true;
		return;
	}
	interval_us = (sent_us - fast->sent_us) / sample->pkts_acked;
	pace_ms = (interval_us + 500) / 1000;
	fast->sent_us = sent_us;
	if (thin->checks_pace) {
		thin->keeps_pace = is_near(pace_ms, thin->pace_ms, ON_TIME_MS);
		thin->falls_behind = pace_ms > thin->pace_ms + thin->pace_ms / 4U + ON_TIME_MS;
		thin->checks_pace = false;
		return;
	}

	/* A send that follows the last one's ACK at once was probably waiting for it. */
	thin->is_steady =
		is_near(pace_ms, thin->pace_ms, pace_ms / 4) &&
		(tcp_sk(sk)->packets_out || !is_near(interval_us, sample->rtt_us + 500, 1000));
	thin->pace_ms = pace_ms < 0xffff ? pace_ms : 0;
}

/* When the next message is likely to leave, even if this one is lost; 0 if that is not known. */
static __always_inline __u32 next_send_us(const struct thin *thin)
{
	return thin->is_steady && !thin->falls_behind ? thin->pace_ms * 1000 : 0;
}

#endif
