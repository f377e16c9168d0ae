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
} rtor_copies SEC(".maps");

/* 0 until somebody has asked for the socket's cookie. */
static __always_inline __u32 copy_key(const struct sock *sk)
{
	return sk->__sk_common.skc_cookie.counter;
}

static __always_inline struct copy_state *copy_state_find(__u32 key)
{
	return key ? bpf_map_lookup_elem(&rtor_copies, &key) : NULL;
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
		bpf_map_delete_elem(&rtor_copies, &key);
}

/* For copies, and for the module's early resends. */
static __always_inline __u8 allowed_tries(const struct learner *learner)
{
	return setting(RTOR_KEY_THIN_LEARN) ? affordable_tries(learner) : ALL_TRIES;
}

/* These two take the socket's own totals. */
static __always_inline __u16 duplicates_of(const struct copy_state *state, __u32 dsack_dups)
{
	return dsack_dups + state->merged;
}

static __always_inline struct totals totals_of(const struct copy_state *state, __u32 total_retrans,
					       __u32 dsack_dups)
{
	return (struct totals){ state->sent, total_retrans, duplicates_of(state, dsack_dups),
				state->extras };
}

static __always_inline struct totals read_totals(const struct sock *sk,
						 const struct copy_state *state)
{
	return totals_of(state, tcp_sk(sk)->total_retrans, tcp_sk(sk)->dsack_dups);
}

/* Whether a twin or a bundle has left that no verdict has judged yet. */
static __always_inline bool has_extras_about(const struct copy_state *state)
{
	return (__u16)state->extras != state->ledger.settled.extras;
}

#endif
