/* SPDX-License-Identifier: GPL-2.0 */
/* A held packet's memory: making it our own, and charging it to the device's limit. */
#ifndef RTOR_COPY_MEMORY_H
#define RTOR_COPY_MEMORY_H

#include "common/maps.h"
#include "hooks.h"

/*
 * A fresh clone shares its list of pages with the skb in TCP's own queue. If the device drops the
 * original, TCP edits that list in place, and the clone's length no longer matches it. The pages
 * hold other connections' data too, or are the application's.
 *
 * So the first call copies all of the packet into one buffer and lets go of the pages. The second
 * does nothing else than end any sharing of that buffer, which the first skips for a bare header.
 */
static __always_inline bool make_private(struct __sk_buff *skb)
{
	return !bpf_skb_pull_data(skb, skb->len) && !bpf_skb_change_head(skb, 0, 0);
}

/*
 * The bytes in the queue, by the period in which they are due. A tally starts afresh for each of
 * its periods, so a packet that the kernel drops on the way is not charged for ever.
 */
#define PERIOD_SHIFT 32 /* about four seconds, so longer than any hold */

/* Counts it if there is none. */
static __always_inline bool has_room(struct hook *hook, __u64 due_ns, __u32 size)
{
	const __u32 period = due_ns >> PERIOD_SHIFT;
	struct tally *ours = &hook->tallies[period & 1];
	const struct tally *other = &hook->tallies[~period & 1];

	if (ours->period != period)
		*ours = (struct tally){ .period = period };
	if (size + ours->bytes + (other->period + 1 >= period ? other->bytes : 0) <=
	    setting(RTOR_KEY_COPY_MEMORY_KB) * 1024LL)
		return true;
	count(RTOR_COPY_NO_ROOM);
	return false;
}

/* Returns whether there was room. */
static __always_inline bool charge(struct hook *hook, const struct __sk_buff *skb, __u64 due_ns)
{
	const __u32 size = allocated_size(skb);

	if (!has_room(hook, due_ns, size))
		return false;
	__sync_fetch_and_add(&hook->tallies[due_ns >> PERIOD_SHIFT & 1].bytes, size);
	return true;
}

static __always_inline void refund(struct hook *hook, const struct __sk_buff *skb, __u64 due_ns)
{
	const __u32 period = due_ns >> PERIOD_SHIFT;
	struct tally *tally = &hook->tallies[period & 1];

	if (tally->period == period)
		__sync_fetch_and_add(&tally->bytes, -(__s64)allocated_size(skb));
}

#endif
