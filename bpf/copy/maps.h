/* SPDX-License-Identifier: GPL-2.0 */
/* The maps of held copies. A connection's key is the low half of its socket's cookie. */
#ifndef RTOR_COPY_MAPS_H
#define RTOR_COPY_MAPS_H

#include "common/maps.h"
#include "state.h"

#define NO_COPY (~0U)

/* An attachment leaves a blank one, to say that the connection will be given a thin algorithm. */
struct handshake {
	__u64 socket; /* the address of the socket or request, which may have gone stale */
	struct handling handling;
	__u32 wait_us; /* NO_COPY for a connection of a control group */
};

/*
 * Handshakes under way, which have no algorithm running yet to keep their state or to free it. An
 * entry is only ever replaced as a whole.
 */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 4096);
	__type(key, __u32);
	__type(value, struct handshake);
} rtor_handshakes SEC(".maps");

/* An entry is needed for a round trip after a duplicate has left, and is left to be evicted. */
struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, 16384);
	__type(key, struct tuple);
	__type(value, __u32); /* the connection's key */
} rtor_tuples SEC(".maps");

#endif
