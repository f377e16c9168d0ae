/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The brake on all that rtor adds to a network, as pure functions.
 *
 * A lone overdue ACK means a loss. Many at once mean a stall or congestion, which more packets make
 * worse. So each resend and each loss takes a token, and ordinary packets pay those back: an eighth
 * for each that is delivered. Early resends stop when the debt reaches a limit. What is sent
 * without any sign of loss, by redundancy or a larger window, stops at half of that, and also for a
 * queue.
 *
 * All connections to one peer share a debt, and so do all that leave by one device. The device is
 * charged only with what the peer could afford, so one dead peer cannot stop the others.
 *
 * A debt also shrinks by a token every four seconds, or a slow stream would owe for an outage long
 * past. It is kept as the time at which it will be gone, so that processors can share it by
 * additions.
 */
#ifndef RTOR_BRAKE_RULE_H
#define RTOR_BRAKE_RULE_H

#include <linux/types.h>
#include <stdbool.h>

#include "common/bounded.h"

#define TOKEN_NS 4000000000ULL

/* Enough to pay for the loss of one packet in 20 and of as many ACKs, with a little to spare. */
#define PACKETS_PER_TOKEN 8

/* In tokens. Random loss of 5% seldom runs up half of it, and one segment gets all its tries. */
#define PEER_LIMIT 16
#define DEVICE_LIMIT (4 * PEER_LIMIT)

/* PIE's target (RFC 8033). Less than this is usual on Wi-Fi. */
#define QUEUE_US 15000

/* What an extra packet is sent for; the limit is shifted by this. */
enum purpose {
	FOR_REPAIR,
	FOR_PRECAUTION,
};

struct brake {
	__u64 *peer, *device; /* when their debts will be gone */
	__u64 now_ns;
};

static inline __u64 debt_ns(const __u64 *until_ns, __u64 now_ns)
{
	const __s64 debt =
		*until_ns - now_ns; /* signed, as two processors may both have repaid it */

	return debt > 0 ? debt : 0;
}

/* The whole tokens that the debt is short of @limit. */
static inline __u32 tokens_left(const __u64 *until_ns, __u64 now_ns, __u32 limit)
{
	return limit - at_most((debt_ns(until_ns, now_ns) + TOKEN_NS - 1) / TOKEN_NS, limit);
}

static inline void owe(__u64 *until_ns, __u64 now_ns, __u32 tokens, __u32 limit)
{
	if (!debt_ns(until_ns, now_ns))
		*until_ns = now_ns;
	__sync_fetch_and_add(until_ns,
			     at_most(tokens, tokens_left(until_ns, now_ns, limit)) * TOKEN_NS);
}

/* Without a debt nothing is written, so that processors do not contend for it. */
static inline void repay(__u64 *until_ns, __u64 now_ns, __u32 packets)
{
	const __u64 debt = debt_ns(until_ns, now_ns),
		    paid = packets * (TOKEN_NS / PACKETS_PER_TOKEN);

	if (debt)
		__sync_fetch_and_add(until_ns, -(paid < debt ? paid : debt));
}

static inline bool brake_allows(const struct brake *brake, enum purpose purpose)
{
	return tokens_left(brake->peer, brake->now_ns, PEER_LIMIT >> purpose) &&
	       tokens_left(brake->device, brake->now_ns, DEVICE_LIMIT >> purpose);
}

static inline void brake_on_delivery(const struct brake *brake, __u32 packets)
{
	repay(brake->peer, brake->now_ns, packets);
	repay(brake->device, brake->now_ns, packets);
}

/* Losses go on counting, up to twice the limit. So lasting congestion keeps the brake fully on. */
static inline void brake_on_loss(const struct brake *brake, __u32 packets)
{
	owe(brake->device, brake->now_ns,
	    at_most(packets, tokens_left(brake->peer, brake->now_ns, PEER_LIMIT)),
	    2 * DEVICE_LIMIT);
	owe(brake->peer, brake->now_ns, packets, 2 * PEER_LIMIT);
}

/* Or an ECN mark. The queue may be anywhere on the path, so the device's other peers are spared. */
static inline void brake_on_queue(const struct brake *brake)
{
	owe(brake->peer, brake->now_ns, PEER_LIMIT, PEER_LIMIT * 3 / 4);
}

/*
 * Whether a connection's packets are waiting in a queue, given that they @did at the last ACK.
 * @rtt_us is the least of the last few ACKs. A peer's ACK delay looks the same, so only an ACK that
 * @is_prompt can begin it.
 */
static inline bool meets_queue(bool did, __u32 rtt_us, __u32 least_rtt_us, bool is_prompt)
{
	return rtt_us > (__u64)least_rtt_us + QUEUE_US && (did || is_prompt);
}

#endif
