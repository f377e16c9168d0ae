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
	__type(key, __u32); /* as in rtor_copied */
	__type(value, struct handshake);
} rtor_handshakes SEC(".maps");

static __always_inline bool has_thin_mechanisms(enum algo_id id)
{
	if (id == ALGO_RENO || id == ALGO_BBR)
		return thin_is_given();
	return id == ALGO_THIN || id == ALGO_DUP;
}

#endif
