/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A clone's way through the queue costs more than all else that we do, and nearly every clone is
 * thrown away. So on a busy device, small segments that are due at about the same time share one,
 * the carrier. Of the others, the members, only the bytes are kept. When the carrier comes out, it
 * is rewritten into each member that is still missing, and that goes into the queue for the rest
 * of its wait. Whatever cannot join a batch gets a clone of its own.
 */
#ifndef RTOR_COPY_BATCH_H
#define RTOR_COPY_BATCH_H

#include "policy/batch.h"
#include "queue.h"

/* With this, the kernel's record of a member fits into 512 bytes. */
#define LARGEST_MEMBER 400
#define MAX_MEMBERS 16384

struct member {
	__u64 due_ns;
	__u64 socket; /* its address, which may have gone stale */
	__u32 key, end;
	__u32 length;
	__u8 bytes[LARGEST_MEMBER]; /* the packet, as the device saw it */
};

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_MEMBERS);
	__type(key, __u64);
	__type(value, struct member);
} rtor_members SEC(".maps");

/* A member is too large for the stack. With PREEMPT_RT, runs can interleave on one processor. */
struct draft {
	struct member member;
	__u32 is_busy;
};

struct {
	__uint(type, BPF_MAP_TYPE_PERCPU_ARRAY);
	__uint(max_entries, 1);
	__type(key, __u32);
	__type(value, struct draft);
} rtor_drafts SEC(".maps");

__u64 wheel[WHEEL_SLOTS];

static __always_inline __u32 slot_for(const struct __sk_buff *skb, __u32 due)
{
	__u32 slot = slot_of(due, skb->protocol == bpf_htons(ETH_P_IPV6));

	return opaque(slot) % WHEEL_SLOTS;
}

/* The carrier has place 0. */
static __always_inline __u64 member_id(union batch batch, __u32 slot, __u32 place)
{
	return (__u64)step_of(batch.due) << 32 | slot << 16 | place;
}

static __always_inline union batch batch_in(__u32 slot)
{
	return (union batch){ .word = *(volatile __u64 *)&wheel[slot] };
}

/* Fails if another processor has changed it meanwhile. */
static __always_inline bool replace_batch(__u32 slot, union batch was, union batch is)
{
	return __sync_val_compare_and_swap(&wheel[slot], was.word, is.word) == was.word;
}

/* TCP leaves it to the device, but netfilter or another device may have filled it in. */
static __always_inline bool awaits_checksum(const struct __sk_buff *skb)
{
	return probe_bits((const struct sk_buff *)skb, ip_summed) == CHECKSUM_PARTIAL;
}

/*
 * A member inherits all that the kernel knows of its carrier beside the bytes: the protocol, where
 * a device is to put the checksum, and that there is no VLAN tag and nothing to cut into segments.
 */
static __always_inline bool is_plain(const struct __sk_buff *skb, const struct segment *segment)
{
	return !skb->gso_size && !skb->vlan_present && skb->len <= LARGEST_MEMBER &&
	       (skb->protocol == bpf_htons(ETH_P_IPV6) ||
		segment->tcp_offset == hook.link_header + sizeof(struct iphdr)) &&
	       awaits_checksum(skb);
}

static __always_inline bool keep_member(const struct __sk_buff *skb, __u64 id,
					const struct sock *sk, __u32 end, struct ticket ticket)
{
	struct draft *draft = bpf_map_lookup_elem(&rtor_drafts, &(__u32){ 0 });
	__u64 last = skb->len - 1;
	bool is_kept;

	if (!draft || __sync_lock_test_and_set(&draft->is_busy, 1))
		return false;
	draft->member.due_ns = ticket.due_ns;
	draft->member.socket = (__u64)sk;
	draft->member.key = ticket.key;
	draft->member.end = end;
	draft->member.length = skb->len;
	is_kept = opaque(last) < LARGEST_MEMBER &&
		  !bpf_skb_load_bytes(skb, 0, draft->member.bytes, opaque(last) + 1) &&
		  !bpf_map_update_elem(&rtor_members, &id, &draft->member, BPF_NOEXIST);
	__sync_lock_test_and_set(&draft->is_busy, 0);
	return is_kept;
}

/* The batch counts a member only once it is whole, and from then on it is the carrier's alone. */
static __always_inline bool join(const struct __sk_buff *skb, const struct sock *sk, __u32 end,
				 struct ticket ticket)
{
	const __u32 due = to_ticks(ticket.due_ns), slot = slot_for(skb, due);
	const union batch batch = batch_in(slot);
	const __u64 id = member_id(batch, slot, batch.size);

	if (!may_join(batch, due) || !has_room(ticket.due_ns, queued_size(skb->len)) ||
	    !keep_member(skb, id, sk, end, ticket))
		return false;
	if (!replace_batch(slot, batch,
			   (union batch){ .due = batch.due, .size = batch.size + 1 })) {
		bpf_map_delete_elem(&rtor_members, &id);
		return false;
	}
	charge(ticket.due_ns, queued_size(skb->len));
	count(RTOR_COPY_HELD);
	count(RTOR_COPY_BATCHED);
	return true;
}

/* In place of hold(), for a plain new segment that ends at @end. */
static __always_inline void hold_in_batch(struct __sk_buff *skb, const struct sock *sk, __u32 end,
					  struct ticket ticket)
{
	const __u32 due = to_ticks(ticket.due_ns);
	union batch batch;
	__u32 slot;

	ticket.label = KIND_CARRIER;
	if (join(skb, sk, end, ticket) || !hold(skb, ticket))
		return;
	slot = slot_for(skb, due);
	batch = batch_in(slot);
	replace_batch(slot, batch, with_carrier(batch, due));
}

/* Of a packet that has left the queue, and stays ours. */
static __always_inline void queue_clone(struct __sk_buff *skb, __u32 key, __u64 due_ns)
{
	const __u64 now_ns = bpf_ktime_get_ns();
	const struct ticket ticket = { key, KIND_NEW, now_ns, due_ns > now_ns ? due_ns : now_ns };

	if (check_in(skb, ticket, skb->len) && bpf_clone_redirect(skb, hook.entry, 0)) {
		refund(ticket.due_ns, skb->len);
		count(RTOR_COPY_FAILED);
	}
}

static __always_inline bool become(struct __sk_buff *skb, const struct member *member)
{
	__u64 last = member->length - 1;

	return awaits_checksum(skb) && !bpf_skb_change_tail(skb, queued_size(member->length), 0) &&
	       opaque(last) < LARGEST_MEMBER &&
	       !bpf_skb_store_bytes(skb, queued_size(0), member->bytes, opaque(last) + 1, 0);
}

/* The label says so, and not a variable: older verifiers take a loop's first round for all. */
static __always_inline bool is_as_it_came(const struct __sk_buff *carrier)
{
	return (carrier->tc_index & LABEL_KIND) == KIND_CARRIER;
}

/* Its own carrier got lost, any time ago, and its sequence number may have come round since. */
static __always_inline bool is_stale(const struct member *member)
{
	return bpf_ktime_get_ns() > member->due_ns + LONGEST_HOLD_US * NSEC_PER_USEC;
}

struct unpacking {
	struct __sk_buff *carrier;
	__u64 first_id;
};

static long take_member(__u32 nth, const struct unpacking *unpacking)
{
	const __u64 id = unpacking->first_id + nth;
	const struct member *member = bpf_map_lookup_elem(&rtor_members, &id);
	struct __sk_buff *skb = unpacking->carrier;
	const struct tcp_sock *tp;

	if (!member)
		return 0;
	refund(member->due_ns, queued_size(member->length));
	tp = (const void *)member->socket;
	if (after(member->end, probe_field(tp, snd_una)) && !is_stale(member)) {
		/* The carrier's own segment goes back into the queue first. */
		if (is_as_it_came(skb))
			queue_clone(skb, skb->mark, 0);
		skb->tc_index = KIND_NEW;
		if (become(skb, member))
			queue_clone(skb, member->key, member->due_ns);
		else
			count(RTOR_COPY_FAILED);
	}
	bpf_map_delete_elem(&rtor_members, &id);
	return 0;
}

/* For a carrier that has come out. Returns whether it is still its own segment. */
static __always_inline bool unpack(struct __sk_buff *skb)
{
	const __u32 due = to_ticks(due_time_ns(skb)), slot = slot_for(skb, due);
	union batch batch;

	if (!may_take(batch_in(slot), due))
		return true;
	batch.word = __sync_lock_test_and_set(&wheel[slot], 0);
	if (batch.size > 1)
		bpf_loop(batch.size - 1, take_member,
			 &(struct unpacking){ skb, member_id(batch, slot, 1) }, 0);
	return is_as_it_came(skb);
}

#endif
