/* SPDX-License-Identifier: GPL-2.0 */
/* The connections that leave by a hooked device. The hook adds one; its algorithm removes it. */
#ifndef RTOR_STATE_COPIES_H
#define RTOR_STATE_COPIES_H

#include <internal/copies.h>

#include "maps.h"
#include "policy/repeats.h"

/* Not socket storage: a held packet belongs to no socket. */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_COPIED_CONNECTIONS);
	__type(key, __u32);
	__type(value, struct copy_state);
} rtor_copied SEC(".maps");

/* An entry is needed for a round trip after a duplicate has left, and is left to be evicted. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MAX_TUPLES);
	__type(key, struct tuple);
	__type(value, __u32); /* the key in rtor_copied */
} rtor_tuples SEC(".maps");

/* 0 until somebody has asked for the socket's cookie. */
static __always_inline __u32 copy_key(const struct sock *sk)
{
	return sk->__sk_common.skc_cookie.counter;
}

static __always_inline struct copy_state *copy_state_find(__u32 key)
{
	return key ? bpf_map_lookup_elem(&rtor_copied, &key) : NULL;
}

/* Another socket's cookie can have the same low half. */
static __always_inline struct copy_state *own_copy_state(const struct sock *sk)
{
	struct copy_state *state = copy_state_find(copy_key(sk));

	return state && state->socket == (__u64)sk ? state : NULL;
}

/* One that the hook is just adding has no socket yet. */
static __always_inline void copy_state_forget(const struct sock *sk)
{
	const __u32 key = copy_key(sk);
	const struct copy_state *state = copy_state_find(key);

	if (state && (!state->socket || state->socket == (__u64)sk))
		bpf_map_delete_elem(&rtor_copied, &key);
}

/* For copies, and for the module's early resends. */
static __always_inline __u8 allowed_tries(const struct learner *learner)
{
	return setting(RTOR_KEY_THIN_LEARN) ? affordable_tries(learner) : ALL_TRIES;
}

/* Whether a segment with a twin was outstanding at the last ACK, or has left since. */
static __always_inline bool has_twins_about(const struct copy_state *state)
{
	return state->twinned_end - state->una - 1 < state->seen_end - state->una;
}

#endif
