/* SPDX-License-Identifier: GPL-2.0 */
/* A packet in the timed queue: the label that it carries, and the memory that it is charged. */
#ifndef RTOR_COPY_QUEUE_H
#define RTOR_COPY_QUEUE_H

#include "segment.h"
#include "state/copies.h"

const volatile struct hook hook SEC(HOOK_SECTION);

/* The label is the packet's tc_index. Its mark is the connection's key. */
enum {
	LABEL_TURNS = 0xf,    /* how often its wait has ended */
	LABEL_TAIL = 0x10,    /* see policy/copy_rules.h */
	LABEL_COPIED = 0x20,  /* it has been sent */
	LABEL_CHARGED = 0x40, /* to an account */
	LABEL_ACCOUNT = 0x80, /* which one */
	LABEL_RESEND = 0x100, /* it is a clone of the kernel's retransmission */
	LABEL_TAG = 0xfe00,   /* tells a clone from other packets that have no socket */
	OUR_TAG = 0xa600,
};

/*
 * The bytes in the queue, by the period in which they are due. An account starts afresh for each of
 * its periods, so a packet that the kernel drops on the way is not charged for ever.
 */
#define PERIOD_SHIFT 32 /* about four seconds */

struct account {
	__s64 bytes;
	__u32 period;
} accounts[2];

static __always_inline struct handling read_handling(const struct __sk_buff *skb)
{
	return (struct handling){ skb->mark, skb->priority, skb->hash };
}

static __always_inline void set_handling(struct __sk_buff *skb, struct handling handling)
{
	skb->mark = handling.mark;
	skb->priority = handling.priority;
	if (handling.hash)
		bpf_set_hash(skb, handling.hash);
	else
		bpf_set_hash_invalid(skb);
}

/* A packet's place in the queue. */
struct ticket {
	__u32 key, label;
	__u64 now_ns, due_ns;
};

/* Labels the packet, unless there is no room for its @size bytes. */
static __always_inline bool check_in(struct __sk_buff *skb, struct ticket ticket, __u32 size)
{
	__u32 steps = (ticket.due_ns - ticket.now_ns) >> WAIT_STEP_SHIFT;
	__u32 period = ticket.due_ns >> PERIOD_SHIFT;
	struct account *ours = &accounts[period & 1];
	const struct account *other = &accounts[~period & 1];
	__s64 bytes = size + HELD_OVERHEAD;

	if (ours->period != period)
		*ours = (struct account){ .period = period };
	if (bytes + ours->bytes + (other->period + 1 >= period ? other->bytes : 0) >
	    setting(RTOR_KEY_COPY_MEMORY_KB) * 1024LL) {
		count(RTOR_COPY_NO_ROOM);
		return false;
	}
	__sync_fetch_and_add(&ours->bytes, bytes);

	/* Priority 0, as fq would let a control packet pass at once. */
	set_handling(skb, (struct handling){ .mark = ticket.key, .hash = steps | WAIT_STEPS });
	skb->tc_index = OUR_TAG | ticket.label | LABEL_CHARGED | (period & 1 ? LABEL_ACCOUNT : 0);
	bpf_skb_set_tstamp(skb, ticket.due_ns, BPF_SKB_TSTAMP_DELIVERY_MONO);
	return true;
}

/* Returns the rest of the label. */
static __always_inline __u32 check_out(const struct __sk_buff *skb, __u32 size)
{
	__u32 label = skb->tc_index;

	if (label & LABEL_CHARGED)
		__sync_fetch_and_add(&accounts[label / LABEL_ACCOUNT & 1].bytes,
				     -(__s64)(size + HELD_OVERHEAD));
	return label & (LABEL_TURNS | LABEL_TAIL | LABEL_COPIED | LABEL_RESEND);
}

#endif
