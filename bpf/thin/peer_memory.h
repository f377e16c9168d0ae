/* SPDX-License-Identifier: GPL-2.0 */
/* What a new connection may take from earlier ones to the same peer, as pure functions. */
#ifndef RTOR_THIN_PEER_MEMORY_H
#define RTOR_THIN_PEER_MEMORY_H

#include "estimator.h"

/* Nothing locks it. Any mixture of two writers' values is safe to start from. */
struct peer {
	struct estimator estimator;
	__u64 heard_ms;
	__u32 rtt_us; /* the least of the last connection */

	/* For the means of repair. */
	__u32 way;	  /* see brake/brake.h */
	__u16 since_loss; /* see dup/level.h */
	__u8 is_plain;	  /* see is_encrypted_later() */
};

static inline bool is_fresh(const struct peer *peer, __u64 now_ms, __u32 memory_s)
{
	return now_ms < peer->heard_ms + memory_s * 1000ULL;
}

/*
 * Starts @known from @peer, given the new connection's handshake. Returns whether it could: if the
 * path has become much shorter, it is better to learn afresh. Savings move, so that they are spent
 * only once.
 */
static inline bool recall(struct estimator *known, struct peer *peer, __u32 rtt_us)
{
	if (!peer->estimator.proof || with_guard(2 * rtt_us) < peer->rtt_us)
		return false;
	*known = peer->estimator;
	known->is_recalled = true;
	known->recent_us[0] = at_least(known->recent_us[0], rtt_us);
	if (known->credit > 0)
		peer->estimator.credit = 0;
	return true;
}

/*
 * From a SYN or SYN-ACK to its resend. The peer answers those without its usual ACK delay. While
 * little is known of the path, it is three round trips, as is RFC 6298's first RTO.
 */
static inline __u32 handshake_wait_us(const struct peer *peer)
{
	const struct estimator *known = &peer->estimator;
	const __u32 rtt_us = peer->rtt_us + covered_us(known) - usual_us(known);

	return with_guard(known->proof < CONVINCING_ACKS ? 3 * rtt_us : rtt_us);
}

#endif
