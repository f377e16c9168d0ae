/* SPDX-License-Identifier: GPL-2.0 */
/* The SCTP maps, and the ways in to them. */
#ifndef RTOR_SCTP_ASSOCIATIONS_H
#define RTOR_SCTP_ASSOCIATIONS_H

#include <internal/association.h>

#include "common/events.h"
#include "kernel/sctp.h"

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_ASSOCIATIONS);
	__type(key, __u64); /* its address */
	__type(value, struct association);
} rtor_assocs SEC(".maps");

/*
 * For a socket's future associations. Not socket storage: Linux 6.1 and 6.12 oops in the verifier
 * when a program on a module's function asks for that.
 */
struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, MAX_ASSOCIATIONS);
	__type(key, __u64); /* its address */
	__type(value, struct choices);
} rtor_choices SEC(".maps");

struct {
	__uint(type, BPF_MAP_TYPE_HASH);
	__uint(map_flags, BPF_F_NO_PREALLOC);
	__uint(max_entries, 4096);
	__type(key, __u32); /* the attachment's link id */
	__type(value, struct enrolment);
} rtor_enrolments SEC(".maps");

static __always_inline struct association *association_find(const struct sctp_association *asoc)
{
	return bpf_map_lookup_elem(&rtor_assocs, &(__u64){ (__u64)asoc });
}

static __always_inline void association_forget(const struct sctp_association *asoc)
{
	bpf_map_delete_elem(&rtor_assocs, &(__u64){ (__u64)asoc });
}

static __always_inline struct association *association_create(const struct sctp_association *asoc)
{
	static const struct association blank;
	struct association *state;

	bpf_map_update_elem(&rtor_assocs, &(__u64){ (__u64)asoc }, &blank, BPF_ANY);
	state = association_find(asoc);
	if (!state) {
		count(RTOR_SCTP_NO_MEMORY);
		return NULL;
	}

	/* Chunks that are already in flight left unseen, so each counts as a packet. */
	state->packets = asoc->unack_data;
	for (int i = 0; i < TRACKED_PACKETS; i++)
		state->last_tsn[i] = asoc->next_tsn - 1;
	return state;
}

/* With all places taken, the one taken longest ago is given up. */
static __always_inline void destination_add(struct association *state, __u64 transport)
{
	for (int i = 0; i < TRACKED_PATHS; i++)
		if (state->path[i].transport == transport)
			return;
	state->path[state->next_path++ % TRACKED_PATHS] =
		(struct destination){ .transport = transport, .since = bpf_jiffies64() };
}

/* For `rtor trace`; the times are in jiffies. */
static __always_inline void emit_sctp(__u64 transport, enum event_kind kind,
				      enum event_detail detail, __u32 earliest, __u32 saved)
{
	const struct sctp_transport *path = (const void *)transport;
	struct event *event;

	if (!somebody_listens())
		return;
	event = event_begin(kind, detail, jiffies_to_us(earliest, host.hz),
			    jiffies_to_us(saved, host.hz));
	if (!event)
		return;
	event->protocol = IPPROTO_SCTP;
	event->srtt_us = jiffies_to_us(probe_field(path, srtt), host.hz);
	event->rto_us = jiffies_to_us(probe_field(path, rto), host.hz);
	event->family = read_endpoints_of(path, &event->local, &event->remote);
	bpf_ringbuf_submit(event, 0);
}

#endif
