/* SPDX-License-Identifier: GPL-2.0 */
/* What a new connection may take from earlier ones to the same peer, as pure functions. */
#ifndef RTOR_POLICY_PEER_MEMORY_H
#define RTOR_POLICY_PEER_MEMORY_H

#include <internal/peer.h>

#include "ack_delay.h"

/* macOS and iOS, and a tick. */
#define LONG_ACK_DELAY_US 104000

static inline bool is_fresh(const struct peer *peer, __u64 now_ms, __u32 memory_s)
{
	return now_ms < peer->heard_ms + memory_s * 1000ULL;
}

/*
 * Starts @learner from @peer, given the new connection's handshake. Returns whether it could: if
 * the path has become much shorter, it is better to learn afresh. The savings in the account move,
 * so that they are spent only once.
 */
static inline bool recall(struct learner *learner, struct peer *peer, __u32 rtt_us)
{
	if (!peer->learner.acks || (rtt_us && with_guard(2 * rtt_us) < peer->rtt_us))
		return false;
	*learner = peer->learner;
	if (learner->balance > 0)
		peer->learner.balance = 0;
	if (rtt_us > recent_us(learner))
		learner->recent[0] = to_units(rtt_us);
	return true;
}

/* For the first segments to a peer of which only the handshake is known. */
static inline __u32 strangers_wait_us(__u32 rtt_us)
{
	return with_guard(rtt_us + rtt_us / 4) + LONG_ACK_DELAY_US;
}

/* From a SYN or SYN-ACK to its copy. The peer answers those without its usual ACK delay. */
static inline __u32 handshake_wait_us(const struct peer *peer)
{
	const struct learner *learner = &peer->learner;
	__u32 spread_us = covered_us(learner) - usual_us(learner);

	return wait_for_us(learner, peer->rtt_us + spread_us);
}

#endif
