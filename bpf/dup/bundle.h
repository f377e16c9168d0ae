/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Bundles: the one case in which an original is changed. It gets the data that went before it in
 * front of its own, and so starts at a lower sequence number.
 *
 * A program cannot read the kernel's send queue, so we keep the payload of the last packet. The
 * next bundle takes from that alone.
 */
#ifndef RTOR_DUP_BUNDLE_H
#define RTOR_DUP_BUNDLE_H

#include "copy/queue.h"
#include "spending.h"

static __always_inline bool read_headers(const struct __sk_buff *skb, const struct segment *segment,
					 struct headers *headers)
{
	__u64 size = at_most(skb->len - segment->tcp_offset, sizeof(headers->tcp));

	return opaque(size) >= TCP_SIZE && opaque(size) <= sizeof(headers->tcp) &&
	       !bpf_skb_load_bytes(skb, link_header, headers->ip, sizeof(headers->ip)) &&
	       !bpf_skb_load_bytes(skb, segment->tcp_offset, headers->tcp, size);
}

/* In network order. Returns whether it could. */
__noinline int rtor_extend(struct headers *headers, __u32 bytes)
{
	if (!headers)
		return false;
	swap_bytes((__u16 *)headers, sizeof(*headers) / 2);
	if (!can_extend(headers))
		return false;
	extend(headers, bytes);
	swap_bytes((__u16 *)headers, sizeof(*headers) / 2);
	return true;
}

/* Nothing changes beyond the first 20 bytes of either. */
static __always_inline bool write_headers(struct __sk_buff *skb, const struct segment *segment,
					  const struct headers *headers)
{
	return !bpf_skb_store_bytes(skb, link_header, headers->ip, IPV4_SIZE, 0) &&
	       !bpf_skb_store_bytes(skb, segment->tcp_offset, headers->tcp, TCP_SIZE, 0);
}

/* Older verifiers learn nothing from a test for 0, so @size is bounded as one less. */
static __always_inline bool fits(__u64 *at, __u64 *size)
{
	__u64 last = *size - 1;

	if (opaque(*at) > LARGEST_BUNDLE || opaque(last) >= LARGEST_BUNDLE)
		return false;
	*size = opaque(last) + 1;
	return true;
}

/* Copies the packet's last @size bytes to @at. */
static __always_inline bool keep(const struct __sk_buff *skb, struct last_payload *last, __u64 at,
				 __u64 size)
{
	return fits(&at, &size) &&
	       !bpf_skb_load_bytes(skb, skb->len - size, last->bytes + at, size);
}

static __always_inline bool put(struct __sk_buff *skb, const struct last_payload *last, __u64 at,
				__u64 size)
{
	return fits(&at, &size) &&
	       !bpf_skb_store_bytes(skb, skb->len - size, last->bytes + at, size, 0);
}

/* Returns the bytes that it has put in front, or -1 if the packet is spoilt. */
static __always_inline int take_in(struct __sk_buff *skb, const struct tcp_sock *tp,
				   struct twins *twins, const struct segment *segment,
				   struct last_payload *last, enum level level)
{
	const struct earlier earlier = {
		.kept = last->length,
		.wanted = level == LEVEL_BUNDLE_ALL ? last->length : last->own_length,
		.unacked = after(segment->seq, tp->snd_una) ? segment->seq - tp->snd_una : 0,
	};
	const __u32 size = skb->len - segment->tcp_offset - TCP_SIZE;
	const __u32 prefix = prefix_size(earlier, size, tp->mss_cache);
	struct headers headers = {};

	if (!prefix)
		return 0;

	/* Without its own segment's flag, an urgent byte would pass for ordinary data. */
	if (tp->snd_up != tp->snd_una || !read_headers(skb, segment, &headers) ||
	    !rtor_extend(&headers, prefix)) {
		count(RTOR_DUP_CANNOT_BUNDLE);
		return 0;
	}
	if (!rtor_spend(twins, prefix, BUNDLES_ADVANCE_NS))
		return 0;
	if (!keep(skb, last, last->length, segment->length) ||
	    bpf_skb_change_tail(skb, skb->len + prefix, 0)) {
		count(RTOR_DUP_CANNOT_BUNDLE);
		return 0;
	}

	/* The packet is all ours and in one piece now, so these have no reason to fail. */
	if (!put(skb, last, last->length - prefix, prefix + segment->length) ||
	    !write_headers(skb, segment, &headers))
		return -1;
	if (twins->left.bundled.end != segment->seq)
		twins->left.bundled.seq = segment->seq;
	twins->left.bundled.end = segment->end;
	twins->left.bundled_bytes += prefix;
	count(RTOR_DUP_BUNDLES);
	count_by(RTOR_DUP_BYTES, prefix);
	return prefix;
}

/* For a new segment whose twin is on its way. Returns what take_in() does. */
static __out_of_line int bundle(struct __sk_buff *skb, struct sock *sk, struct twins *twins,
				const struct segment *segment, enum level level)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u64 position = tp->bytes_sent - tp->bytes_retrans;
	const __u64 create = after(segment->seq, tp->snd_una) ? BPF_SK_STORAGE_GET_F_CREATE : 0;
	struct last_payload *last = bpf_sk_storage_get(&rtor_payloads, sk, NULL, create);
	int prefix = 0;

	/* Behind another device's qdisc we run without the socket's lock. */
	if (!last || __sync_lock_test_and_set(&last->is_busy, 1))
		return 0;
	if (last->end == segment->seq && last->position + segment->length == position)
		prefix = take_in(skb, tp, twins, segment, last, level);
	last->length = prefix + segment->length;
	if (prefix < 0 || !keep(skb, last, 0, last->length))
		last->length = 0;
	last->own_length = segment->length;
	last->end = segment->seq + segment->length;
	last->position = position;
	__sync_lock_test_and_set(&last->is_busy, 0);
	return prefix;
}

#endif
