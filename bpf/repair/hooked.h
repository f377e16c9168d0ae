/* SPDX-License-Identifier: GPL-2.0 */
/* The connections that leave by a hooked device. The hook adds one; its algorithm removes it. */
#ifndef RTOR_REPAIR_HOOKED_H
#define RTOR_REPAIR_HOOKED_H

#include "copy/maps.h"
#include "dup/maps.h"
#include "meter/meters.h"
#include "state.h"
#include "thin/peers.h"
#include "thin/wait.h"

/* Not socket storage: a held packet belongs to no socket. The key fits into that packet's mark. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 65536);
	__type(key, __u32);
	__type(value, struct hooked);
} rtor_hooked SEC(".maps");

/* 0 until somebody has asked for the socket's cookie. */
static __always_inline __u32 hooked_key(const struct sock *sk)
{
	return sk->__sk_common.skc_cookie.counter;
}

static __always_inline struct hooked *hooked_find(__u32 key)
{
	return key ? bpf_map_lookup_elem(&rtor_hooked, &key) : NULL;
}

/* Another socket's cookie can have the same low half. */
static __always_inline struct hooked *hooked_of(const struct sock *sk)
{
	struct hooked *hooked = hooked_find(hooked_key(sk));

	return hooked && hooked->copies.socket == (__u64)sk ? hooked : NULL;
}

/* One that the hook is just adding has no socket yet. */
static __always_inline void hooked_forget(const struct sock *sk)
{
	const __u32 key = hooked_key(sk);
	const struct hooked *hooked = hooked_find(key);

	if (hooked && (!hooked->copies.socket || hooked->copies.socket == (__u64)sk))
		bpf_map_delete_elem(&rtor_hooked, &key);
}

static __always_inline void give_orders(struct hooked *hooked, const struct thin *thin,
					const struct wait *wait)
{
	hooked->copies.orders = (struct orders){
		.wait_us = wait->us,
		.stock_floor_us = thin->stock_floor_us,
		.pace = thin->pace,
		.tries = wait->is_early && wait->us <= LONGEST_HOLD_US ? wait->tries : 0,
	};
}

static __always_inline __u16 first_since_loss(const struct sock *sk, const struct thin *thin)
{
	const struct peer_key address = peer_key_of(sk);
	const struct peer *peer = peer_find(&address);
	const struct neighbours *others = neighbours_of(way_of(sk));

	if (peer && (peer->since_loss || thin->estimator.is_recalled))
		return peer->since_loss;
	return others ? since_loss_of_stranger(others, clock_ms() / 1000,
					       setting(RTOR_KEY_PEER_MEMORY_S),
					       setting(RTOR_KEY_DUP_LINGER)) :
			0;
}

/*
 * The hook sees a connection's first segment before any ACK can have come, so it fills in every
 * part. The algorithm takes no notice of them until the socket is there.
 */
static __always_inline void hooked_start(struct hooked *hooked, const struct sock *sk,
					 const struct thin *thin, __u32 seq)
{
	const struct meter *meter = meter_find(sk);
	struct copies *copies = &hooked->copies;
	struct twins *twins = &hooked->twins;
	struct wait wait = {};

	copies->left.seen_end = copies->sent.copied_end = seq;
	copies->judged.una = copies->judged.missed_end = copies->judged.cut_end = seq;
	twins->left.bundled.seq = twins->left.bundled.end = twins->left.end = seq;
	twins->judged.path.since_loss = first_since_loss(sk, thin);
	twins->judged.marks = tcp_sk(sk)->delivered_ce;
	if (meter)
		copies->batch = meter->key;
	choose_wait(sk, thin, &wait);
	give_orders(hooked, thin, &wait);
	copies->socket = (__u64)sk;
}

#endif
