/* SPDX-License-Identifier: GPL-2.0 */
/* The flows, which are allocated when first needed. */
#ifndef RTOR_CC_FLOWS_H
#define RTOR_CC_FLOWS_H

#include "common/maps.h"
#include "flow.h"

/* Not the socket's private area for congestion control: BBR fills that. */
struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct flow);
} rtor_flows SEC(".maps");

static __always_inline struct flow *flow_find(struct sock *sk)
{
	return bpf_sk_storage_get(&rtor_flows, sk, NULL, 0);
}

static __always_inline struct flow *flow_create(struct sock *sk)
{
	return bpf_sk_storage_get(&rtor_flows, sk, NULL, BPF_SK_STORAGE_GET_F_CREATE);
}

#endif
