/* SPDX-License-Identifier: GPL-2.0 */
/* The ways into the timed queue and out of it, and a packet's label there. */
#ifndef RTOR_COPY_QUEUE_H
#define RTOR_COPY_QUEUE_H

#include "brake/brake.h"
#include "common/events.h"
#include "detour.h"
#include "header.h"
#include "memory.h"
#include "meter/meters.h"
#include "tuple.h"

/* The label is the packet's tc_index. Its mark is the connection's key. */
enum {
	LABEL_TURNS = 0xf,   /* how often its wait has ended */
	LABEL_COPIED = 0x10, /* it has been sent */
	LABEL_KIND = 0xe0,
	LABEL_ADMITTED = 0x100, /* by admit() */
	LABEL_TAG = 0xfe00,
	OUR_TAG = 0x5c00,
};

/* What it is a clone of. */
enum {
	KIND_NEW = 0x00,
	KIND_TAIL = 0x20,   /* see fate.h */
	KIND_RESEND = 0x40, /* by the kernel */
	KIND_HANDSHAKE = 0x80,
	KIND_TWIN = 0xa0, /* see dup/twin.h */
};

/* Unlike a drop, this does not show in the tools that trace lost packets. */
#define DISCARD TC_ACT_STOLEN

/*
 * No socket option sets a packet's tc_index, and no frame carries one. So whatever else is put on
 * the veth pair lacks the tag, be its mark what it may.
 */
static __always_inline bool is_ours(const struct __sk_buff *skb)
{
	return (skb->tc_index & LABEL_TAG) == OUR_TAG;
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
	__u64 expires_ns; /* see LONGEST_HOLD_US */
};

/* For a packet that is passing the hook. */
static __always_inline struct ticket new_ticket(__u32 key, __u32 label, __u64 now_ns, __u64 due_ns)
{
	return (struct ticket){ key, label, now_ns, due_ns > now_ns ? due_ns : now_ns,
				now_ns + LONGEST_HOLD_US * NSEC_PER_USEC };
}

/* fq reads only the low bits of a hash. The rest hold the time from due_ns to expires_ns. */
#define EXPIRY_PLACE 15
#define EXPIRY_SHIFT 14 /* units of 16 us, rounded down */

static __always_inline void put_ticket(struct __sk_buff *skb, struct ticket ticket)
{
	const __u32 steps = ((ticket.due_ns - ticket.now_ns) >> WAIT_STEP_SHIFT) % WAIT_STEPS;
	const __u32 expiry = (ticket.expires_ns - ticket.due_ns) >> EXPIRY_SHIFT;

	/* Priority 0, as fq would let a control packet pass at once; and a hash is never 0. */
	set_handling(skb, (struct handling){ .mark = ticket.key,
					     .hash = expiry << EXPIRY_PLACE | WAIT_STEPS | steps });
	skb->tc_index = OUR_TAG | ticket.label;
	bpf_skb_set_tstamp(skb, ticket.due_ns, BPF_SKB_TSTAMP_DELIVERY_MONO);
}

/*
 * The one way into the queue. Returns the verdict. A fresh clone gets here while its original is
 * still at the hook. TCP is then either inside this very send, or counts the packet as sent and
 * would unclone it before any change.
 */
static __always_inline int admit(struct __sk_buff *skb)
{
	struct hook *hook = is_ours(skb) ? hook_of(skb) : NULL;

	if (!hook)
		return TC_ACT_SHOT;
	if (!make_private(skb)) {
		count(RTOR_COPY_FAILED);
		return DISCARD;
	}
	if (!charge(hook, skb, skb->tstamp))
		return DISCARD;
	if (!(skb->tc_index & LABEL_ADMITTED))
		count(RTOR_COPY_HELD);
	skb->tc_index |= LABEL_ADMITTED;

	/* The kernel takes this for the queue that it arrived by, and sends it by the same. */
	skb->queue_mapping = bpf_get_smp_processor_id() + 1;
	return TC_ACT_UNSPEC;
}

/* On an ingress, only a program that asks for a timestamp's type gets to see a time of delivery. */
static __always_inline __u64 due_time_ns(const struct __sk_buff *skb)
{
	return skb->tstamp_type == BPF_SKB_TSTAMP_DELIVERY_MONO ? skb->tstamp : 0;
}

/* Returns whether admit() has let the packet in. */
static __always_inline bool check_out(const struct __sk_buff *skb)
{
	struct hook *hook = is_ours(skb) && skb->tc_index & LABEL_ADMITTED ? hook_of(skb) : NULL;

	if (!hook)
		return false;

	/* What comes back to the entry in segments has been refunded as a whole. */
	if (skb->ifindex == hook->exit)
		refund(hook, skb, due_time_ns(skb));
	return true;
}

static __always_inline bool is_at_exit(const struct __sk_buff *skb)
{
	const struct hook *hook = hook_of(skb);

	return hook && skb->ifindex == hook->exit;
}

/* Of a packet that has left the queue. */
static __always_inline struct ticket read_ticket(const struct __sk_buff *skb)
{
	const __u64 due_ns = due_time_ns(skb);

	return (struct ticket){ skb->mark,
				skb->tc_index & (LABEL_TURNS | LABEL_COPIED | LABEL_KIND),
				bpf_ktime_get_ns(), due_ns,
				due_ns + ((__u64)(skb->hash >> EXPIRY_PLACE) << EXPIRY_SHIFT) };
}

/*
 * Pacing can put off a departure until its clone would have expired. And the veth pair would cut a
 * packet of BIG TCP into segments, each of which would then be refunded.
 */
static __always_inline bool is_worth_cloning(struct hook *hook, const struct __sk_buff *skb,
					     struct ticket ticket)
{
	if (ticket.due_ns < ticket.expires_ns && skb->len - link_header + ETH_HLEN <= 0xffff)
		return has_room(hook, ticket.due_ns, skb->len + HELD_OVERHEAD);
	count(RTOR_COPY_NO_ROOM);
	return false;
}

/* A clone starts out with all that the original has, so the original wears its label meanwhile. */
static __always_inline bool hold(struct __sk_buff *skb, struct ticket ticket)
{
	const struct handling handling = read_handling(skb);
	const __u32 tc_index = skb->tc_index;
	const __u64 tstamp = skb->tstamp;
	struct hook *hook = hook_of(skb);
	bool is_held;

	if (!hook || !is_worth_cloning(hook, skb, ticket))
		return false;
	put_ticket(skb, ticket);
	if (!link_header)
		skb->priority = hook->entry; /* see is_own_clone() */
	is_held = !bpf_clone_redirect(skb, link_header ? hook->entry : hook->device, 0);
	if (!is_held)
		count(RTOR_COPY_FAILED);
	set_handling(skb, handling);
	skb->tc_index = tc_index;
	skb->tstamp = tstamp;
	return is_held;
}

/* Returns the verdict. */
static __always_inline int hold_again(struct __sk_buff *skb, struct ticket ticket, __u32 label,
				      __u64 due_ns)
{
	const struct hook *hook = hook_of(skb);

	if (!hook || due_ns >= ticket.expires_ns)
		return DISCARD;
	ticket.label = label | LABEL_ADMITTED;
	ticket.due_ns = due_ns > ticket.now_ns ? due_ns : ticket.now_ns;
	put_ticket(skb, ticket);
	return bpf_redirect(hook->entry, 0);
}

static __always_inline bool copies_are_on(void)
{
	return setting(RTOR_KEY_ENABLED) && setting(RTOR_KEY_COPIES);
}

/*
 * Asked once of each packet that comes out, before anything is done with it. All hooks share the
 * maps that lead from a key to a socket, so that may be another network namespace's.
 */
static __always_inline bool may_act(const struct __sk_buff *skb, const struct sock *sk,
				    struct ticket ticket)
{
	return ticket.now_ns < ticket.expires_ns && copies_are_on() &&
	       probe_field(probe_net(sk), net_cookie) == netns_of_packet(skb);
}

/* The exit does no segmentation offload, so what it sends comes back to the entry in segments. */
static __always_inline bool needs_cutting(const struct __sk_buff *skb)
{
	return skb->gso_size && is_at_exit(skb);
}

static __always_inline int cut_into_segments(const struct __sk_buff *skb)
{
	return bpf_redirect(skb->ifindex, 0);
}

/* Its MTU may have shrunk. */
static __always_inline bool fits_path(const struct copies *copies, const struct segment *segment)
{
	return segment->length <= mss_of(copies);
}

/* Of a packet that has left the queue, which may then be held again. */
static __always_inline bool send_clone(struct __sk_buff *skb, struct handling handling)
{
	const struct hook *hook = hook_of(skb);

	set_handling(skb, handling);
	skb->tc_index = skb->queue_mapping = 0;
	if (hook && clear_ect(skb) && !bpf_clone_redirect(skb, hook->device, 0))
		return true;
	count(RTOR_COPY_FAILED);
	return false;
}

/* The same by a @path of detour.h. What stays held keeps the kernel's flow label. */
__noinline int rtor_send_by_path(struct __sk_buff *skb, const struct copies *copies, __u32 path)
{
	struct handling handling;
	__be32 bits;
	bool is_sent;

	if (!copies)
		return false;
	handling = copies->left.handling;
	bits = label_bits(skb, ETH_HLEN, handling.hash, path);
	handling.hash ^= bits_of_path(path);
	flip_label(skb, ETH_HLEN, bits);
	is_sent = send_clone(skb, handling);
	flip_label(skb, ETH_HLEN, bits);
	return is_sent;
}

/* After renew_header(). @duplicate gives its path, and what else is to be noted of it. */
static __always_inline bool send_duplicate(struct __sk_buff *skb, struct copies *copies,
					   const struct segment *segment,
					   struct duplicate duplicate)
{
	duplicate.range = (struct range){ segment->seq, segment->end };
	rtor_note_repeat(skb, copies,
			 &(struct repeat){ duplicate, skb->mark, ETH_HLEN, segment->tcp_offset });
	if (!rtor_send_by_path(skb, copies, duplicate.path))
		return false;
	meter_add_extra(copies->batch, 1, segment->length);
	return true;
}

static __always_inline void report_copy(const struct sock *sk, enum rtor_counter counter,
					__u32 saved_us)
{
	count(counter);
	if (somebody_listens())
		emit(sk, EVENT_RETRANSMIT, DETAIL_COPY, 0, saved_us);
}

#endif
