/* SPDX-License-Identifier: GPL-2.0 */
/* The ways into the timed queue and out of it, a packet's label there, and its charge in memory. */
#ifndef RTOR_COPY_QUEUE_H
#define RTOR_COPY_QUEUE_H

#include <linux/pkt_cls.h>

#include "segment.h"
#include "state/copies.h"
#include "state/events.h"

const volatile struct hook hook SEC(HOOK_SECTION);

/* The label is the packet's tc_index. Its mark is the connection's key. */
enum {
	LABEL_TURNS = 0xf,   /* how often its wait has ended */
	LABEL_COPIED = 0x10, /* it has been sent */
	LABEL_KIND = 0xe0,
	LABEL_CHARGED = 0x100, /* to an account */
	LABEL_TAG = 0xfc00,    /* tells a clone from other packets that have no socket */
	OUR_TAG = 0xa400,
};

/* What it is a clone of. */
enum {
	KIND_NEW = 0x00,
	KIND_TAIL = 0x20,   /* see policy/copy_rules.h */
	KIND_RESEND = 0x40, /* by the kernel */
	KIND_PROBE = 0x60,  /* see outage.h */
	KIND_HANDSHAKE = 0x80,
	KIND_TWIN = 0xa0,    /* see twin.h */
	KIND_CARRIER = 0xc0, /* a new segment that others may share; see batch.h */
	KIND_WATCHED = 0xe0, /* a new segment; see stand_in.h */
};

/* Unlike a drop, this does not show in the tools that trace lost packets. */
#define DISCARD TC_ACT_STOLEN

/*
 * The bytes in the queue, by the period in which they are due. An account starts afresh for each of
 * its periods, so a packet that the kernel drops on the way is not charged for ever.
 */
#define PERIOD_SHIFT 32 /* about four seconds */

struct account {
	__s64 bytes;
	__u32 period;
} accounts[2];

/* In the queue, a packet of @length bytes has a link header whether or not the device does. */
static __always_inline __u32 queued_size(__u32 length)
{
	return length - hook.link_header + ETH_HLEN;
}

static __always_inline bool has_room(__u64 due_ns, __u32 size)
{
	const __u32 period = due_ns >> PERIOD_SHIFT;
	struct account *ours = &accounts[period & 1];
	const struct account *other = &accounts[~period & 1];

	if (ours->period != period)
		*ours = (struct account){ .period = period };
	return size + HELD_OVERHEAD + ours->bytes +
		       (other->period + 1 >= period ? other->bytes : 0) <=
	       setting(RTOR_KEY_COPY_MEMORY_KB) * 1024LL;
}

static __always_inline void charge(__u64 due_ns, __u32 size)
{
	__sync_fetch_and_add(&accounts[due_ns >> PERIOD_SHIFT & 1].bytes, size + HELD_OVERHEAD);
}

static __always_inline void refund(__u64 due_ns, __u32 size)
{
	const __u32 period = due_ns >> PERIOD_SHIFT;
	struct account *account = &accounts[period & 1];

	if (account->period == period)
		__sync_fetch_and_add(&account->bytes, -(__s64)(size + HELD_OVERHEAD));
}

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

/*
 * Pacing can put a departure beyond the accounts' two periods. And the veth pair would cut a packet
 * of BIG TCP into segments, each of which would then be refunded.
 */
static __always_inline bool can_account_for(struct ticket ticket, __u32 size)
{
	return ticket.due_ns < ticket.now_ns + (1ULL << PERIOD_SHIFT) && size <= 0xffff;
}

/* Labels the packet, unless there is no room for its @size bytes. */
static __always_inline bool check_in(struct __sk_buff *skb, struct ticket ticket, __u32 size)
{
	__u32 steps = (ticket.due_ns - ticket.now_ns) >> WAIT_STEP_SHIFT;

	if (!can_account_for(ticket, size) || !has_room(ticket.due_ns, size)) {
		count(RTOR_COPY_NO_ROOM);
		return false;
	}
	charge(ticket.due_ns, size);

	/* Priority 0, as fq would let a control packet pass at once. */
	set_handling(skb, (struct handling){ .mark = ticket.key, .hash = steps | WAIT_STEPS });
	skb->tc_index = OUR_TAG | ticket.label | LABEL_CHARGED;
	bpf_skb_set_tstamp(skb, ticket.due_ns, BPF_SKB_TSTAMP_DELIVERY_MONO);
	return true;
}

/* On an ingress, only a program that asks for a timestamp's type gets to see a time of delivery. */
static __always_inline __u64 due_time_ns(const struct __sk_buff *skb)
{
	return skb->tstamp_type == BPF_SKB_TSTAMP_DELIVERY_MONO ? skb->tstamp : 0;
}

/* Returns the rest of the label. */
static __always_inline __u32 check_out(const struct __sk_buff *skb)
{
	__u32 label = skb->tc_index;

	if (label & LABEL_CHARGED)
		refund(due_time_ns(skb), skb->len);
	return label & (LABEL_TURNS | LABEL_COPIED | LABEL_KIND);
}

/* A clone starts out with all that the original has, so the original wears its label meanwhile. */
static __always_inline bool hold(struct __sk_buff *skb, struct ticket ticket)
{
	const __u32 size = queued_size(skb->len), tc_index = skb->tc_index;
	const struct handling handling = read_handling(skb);
	const __u64 tstamp = skb->tstamp;
	bool is_held;

	if (!check_in(skb, ticket, size))
		return false;
	if (!hook.link_header)
		skb->priority = hook.entry; /* see is_own_clone() */
	is_held = !bpf_clone_redirect(skb, hook.link_header ? hook.entry : hook.device, 0);
	if (!is_held)
		refund(ticket.due_ns, size);
	count(is_held ? RTOR_COPY_HELD : RTOR_COPY_FAILED);
	set_handling(skb, handling);
	skb->tc_index = tc_index;
	skb->tstamp = tstamp;
	return is_held;
}

static __always_inline int hold_again(struct __sk_buff *skb, __u32 key, __u32 label, __u64 due_ns)
{
	const struct ticket ticket = { key, label, bpf_ktime_get_ns(), due_ns };

	return check_in(skb, ticket, skb->len) ? bpf_redirect(hook.entry, 0) : DISCARD;
}

static __always_inline bool copies_are_on(void)
{
	return setting(RTOR_KEY_ENABLED) && setting(RTOR_KEY_COPIES);
}

/* Of a packet that has left the queue, which may then be held again. */
static __always_inline bool send_clone(struct __sk_buff *skb, struct handling handling)
{
	set_handling(skb, handling);
	skb->tc_index = 0;
	if (clear_ect(skb) && !bpf_clone_redirect(skb, hook.device, 0))
		return true;
	count(RTOR_COPY_FAILED);
	return false;
}

/* Notes it first, as the ACK may be back before the device returns. */
static __always_inline bool send_copy(struct __sk_buff *skb, struct copy_state *state,
				      const struct segment *segment)
{
	if ((__u16)state->sent == state->acked || after(segment->end, state->copied_end))
		state->copied_end = segment->end;
	__sync_fetch_and_add(&state->sent, 1);
	return send_clone(skb, state->handling);
}

static __always_inline void report_copy(const struct sock *sk, enum rtor_counter counter,
					__u32 saved_us)
{
	count(counter);
	if (somebody_listens())
		emit(sk, EVENT_RETRANSMIT, DETAIL_COPY, 0, saved_us);
}

static __always_inline void count_copy(const struct sock *sk, struct copy_state *state,
				       __u32 saved_us)
{
	count_thin_saving(saved_us);
	state->saved_us += saved_us;
	report_copy(sk, RTOR_COPY_SENT, saved_us);
}

#endif
