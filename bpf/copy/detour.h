/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Where there are several paths, a packet's hash may choose among them: as its IPv6 flow label, or
 * as a tunnel's source port. The kernel escapes a bad path by taking a new hash at a timeout.
 * Copies prevent that timeout, so the hook has to do the same:
 *
 *  - When a segment has needed a second copy, stock TCP would have timed out. If the loss is
 *    confirmed, the connection moves.
 *  - A dead path brings no verdict. So once a segment is long overdue, each copy tries a new path.
 *    The connection follows the last, unless a DSACK shows that the old one was only slow.
 *
 * Paths are numbered from the kernel's own as 0. evidence.h chooses among them.
 *
 * It does not move for less, since a load balancer that goes by the label would reset it. BPF
 * cannot change the socket's hash, so the hook changes that of each packet.
 */
#ifndef RTOR_COPY_DETOUR_H
#define RTOR_COPY_DETOUR_H

#include "common/maps.h"
#include "kernel/socket.h"
#include "segment.h"
#include "state.h"

/* Of the header's first word. The sysctl flowlabel_state_ranges may reserve the top bit. */
#define FLOW_LABEL bpf_htonl(0x7ffff)

/* Beyond most stalls of a host or of Wi-Fi, and an eighth of the time that stock TCP takes. */
#define LONG_OVERDUE_US 50000

/* For a copy @age_us after its original. For the oldest segment, @tries counts earlier ones. */
static __always_inline __u8 path_to_try(const struct sock *sk, const struct copies *copies,
					__u32 tries, __u32 age_us)
{
	if (!tries || age_us < LONG_OVERDUE_US || probe_field(sk, sk_txrehash) != 1)
		return current_path(copies);
	count(RTOR_COPY_DETOURS);
	return current_path(copies) + tries;
}

/* The bits of the hash that are to be flipped. */
static __always_inline __u32 bits_of_path(__u8 path)
{
	return path * 0x9e3779b1U;
}

/* Those of the flow label, unless the kernel has not made that from @hash. */
static __always_inline __be32 label_bits(const struct __sk_buff *skb, __u32 offset, __u32 hash,
					 __u8 path)
{
	__be32 word = 0;

	if (!path || skb->protocol != bpf_htons(ETH_P_IPV6) ||
	    bpf_skb_load_bytes(skb, offset, &word, sizeof(word)) ||
	    (word ^ (hash << 16 | hash >> 16)) & FLOW_LABEL)
		return 0;
	return bits_of_path(path) & FLOW_LABEL;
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
static __always_inline void follow_path(struct __sk_buff *skb, const struct sock *sk, __u8 path)
{
	const __u32 hash = skb->hash;

	if (hash != sk->sk_txhash)
		return;
	flip_label(skb, link_header, label_bits(skb, link_header, hash, path));
	bpf_set_hash(skb, hash ^ bits_of_path(path));
}

#endif
