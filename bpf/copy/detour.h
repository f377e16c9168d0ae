/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where there are several paths, a packet's hash may choose among them: as its IPv6 flow label, or
 * as a tunnel's source port. The kernel escapes a bad path by taking a new hash at a timeout, which
 * is its second resend. Copies prevent that timeout, so they take a new hash from the second on.
 * BPF cannot change the socket's own, so the hook then changes that of each later packet.
 */
#ifndef RTOR_COPY_DETOUR_H
#define RTOR_COPY_DETOUR_H

#include "segment.h"
#include "state/copies.h"

/* Of the first word of the header. The label's top bit may be reserved; see flowlabel_state_ranges.
 */
#define FLOW_LABEL bpf_htonl(0x7ffff)

/* An application or a sysctl may have forbidden it, for a load balancer that goes by the label. */
static __always_inline void try_another_path(const struct sock *sk, struct copy_state *state)
{
	if (probe_field(sk, sk_txrehash) != 1)
		return;
	state->detours++;
	count(RTOR_COPY_DETOURS);
}

/* The bits of the hash that are to be flipped; none at first. */
static __always_inline __u32 detour_of(const struct copy_state *state)
{
	return state->detours * 0x9e3779b1U;
}

/* Those of the flow label, unless the kernel has not made that from @hash. */
static __always_inline __be32 label_detour(const struct __sk_buff *skb, __u32 offset, __u32 hash,
					   __u32 detour)
{
	__be32 word = 0;

	if (!detour || skb->protocol != bpf_htons(ETH_P_IPV6) ||
	    bpf_skb_load_bytes(skb, offset, &word, sizeof(word)) ||
	    (word ^ (hash << 16 | hash >> 16)) & FLOW_LABEL)
		return 0;
	return detour & FLOW_LABEL;
}

/* No checksum covers it. */
static __always_inline void flip_label(struct __sk_buff *skb, __u32 offset, __be32 bits)
{
	__be32 word = 0;

	if (!bits || bpf_skb_load_bytes(skb, offset, &word, sizeof(word)))
		return;
	word ^= bits;
	bpf_skb_store_bytes(skb, offset, &word, sizeof(word), 0);
}

/* For an original, after it has been cloned. A hook on an upper device may have seen to it. */
static __out_of_line int follow_detour(struct __sk_buff *skb, const struct sock *sk, __u32 offset)
{
	const struct copy_state *state = own_copy_state(sk);
	const __u32 hash = skb->hash;

	if (!state || hash != sk->sk_txhash)
		return 0;
	flip_label(skb, offset, label_detour(skb, offset, hash, detour_of(state)));
	bpf_set_hash(skb, hash ^ detour_of(state));
	return 0;
}

#endif
