/* SPDX-License-Identifier: GPL-2.0 */
/* The connections that are measured, and the figures that they add to. */
#ifndef RTOR_METER_METERS_H
#define RTOR_METER_METERS_H

#include "kernel/tcp.h"
#include "state.h"

struct {
	__uint(type, BPF_MAP_TYPE_SK_STORAGE);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__type(key, int);
	__type(value, struct meter);
} rtor_meters SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 1024 * GROUPS * BATCHES);
	__type(key, struct batch_key);
	__type(value, struct figures);
} rtor_figures SEC(".maps");

static __always_inline struct meter *meter_find(const void *sk)
{
	return bpf_sk_storage_get(&rtor_meters, (void *)sk, NULL, 0);
}

/* NULL once the attachment has ended. */
static __always_inline struct figures *figures_find(struct batch_key key)
{
	return bpf_map_lookup_elem(&rtor_figures, &key);
}

static __always_inline struct totals read_totals(const struct tcp_sock *tp)
{
	return (struct totals){ tp->data_segs_out, tp->bytes_sent,
				tp->total_retrans - tp->dsack_dups };
}

/* What the connection has done so far is none of these figures' business. */
static __always_inline void meter_enter(struct meter *meter, const struct tcp_sock *tp,
					struct figures *figures)
{
	meter->acked.epoch = figures->epoch;
	meter->acked.next = meter->sent.next;
	meter->acked.end = tp->snd_una;
	meter->acked.totals = read_totals(tp);
	__sync_fetch_and_add(&figures->connections, 1);
}

/* Returns false if these figures count the connection already. */
static __always_inline bool meter_start(struct sock *sk, struct batch_key key)
{
	struct meter *meter =
		bpf_sk_storage_get(&rtor_meters, sk, NULL, BPF_SK_STORAGE_GET_F_CREATE);
	struct figures *figures = figures_find(key);

	if (!meter || !figures)
		return true;
	if (meter->key.attachment == key.attachment && meter->key.group == key.group &&
	    meter->acked.epoch == (__u32)figures->epoch)
		return false;
	meter->key = key;
	meter->sent.end = tcp_sk(sk)->snd_nxt;
	meter_enter(meter, tcp_sk(sk), figures);
	return true;
}

/* For what a hook sends, of which the socket knows nothing. */
static __always_inline void meter_add_extra(struct batch_key key, __u32 packets, __u32 bytes)
{
	struct figures *figures = key.attachment ? figures_find(key) : NULL;

	if (!figures)
		return;
	__sync_fetch_and_add(&figures->packets, packets);
	__sync_fetch_and_add(&figures->bytes, bytes);
}

#endif
