/* SPDX-License-Identifier: GPL-2.0 */
/* Handshakes under way, which have no algorithm running yet to keep their state or to free it. */
#ifndef RTOR_STATE_HANDSHAKES_H
#define RTOR_STATE_HANDSHAKES_H

#include <internal/copies.h>

#include "kernel/socket.h"
#include "maps.h"

struct {
	__uint(type, BPF_MAP_TYPE_LRU_HASH);
	__uint(max_entries, MAX_HANDSHAKES);
	__type(key, __u32); /* as in rtor_copies */
	__type(value, struct handshake);
} rtor_handshakes SEC(".maps");

/* Whether the algorithm of this name is ours, and has the thin-stream mechanisms. */
static __always_inline bool is_thin_algorithm(const __u64 name[2])
{
	for (int i = ALGO_CUBIC + 1; i < ALGO_COUNT; i++)
		if (name[0] == host.algo_names[i][0] && name[1] == host.algo_names[i][1])
			return i == ALGO_THIN || setting(RTOR_KEY_THIN);
	return false;
}

#endif
