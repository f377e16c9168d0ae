/* SPDX-License-Identifier: GPL-2.0 */
/* What outlasts a connection. Pinned maps hold these, so a new layout needs a new pin. */
#ifndef RTOR_INTERNAL_PEER_H
#define RTOR_INTERNAL_PEER_H

#include <internal/learner.h>
#include <internal/redundancy.h>

#define MAX_PEERS 16384

struct peer_key {
	__u64 netns;	  /* its cookie */
	__u32 address[4]; /* IPv4 as a mapped address */
};

/* Nothing locks it. Any mixture of two writers' values is safe to start from. */
struct peer {
	struct learner learner;
	__u64 heard_ms;
	__u32 rtt_us; /* the least of the last connection */
	__u32 way;    /* of the last connection; see bpf/state/brakes.h */
	__u32 unused;
	__u32 is_encrypted; /* by a device; see is_encrypted_later() */
	struct loss_history history;
};

#endif
