/* SPDX-License-Identifier: GPL-2.0 */
/* What a connection's attachment has asked for it. It is written before the algorithm starts. */
#ifndef RTOR_THIN_MEMBERS_H
#define RTOR_THIN_MEMBERS_H

#include <internal/rules.h>

#include "kernel/tcp.h"

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct member);
} rtor_members SEC(".maps");

/* All 0 for a connection that has chosen its algorithm itself. */
static __always_inline struct member member_of(const struct sock *sk)
{
	const struct member *member = bpf_sk_storage_get(&rtor_members, (void *)sk, NULL, 0);

	return member ? *member : (struct member){};
}

#endif
