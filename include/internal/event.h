/* SPDX-License-Identifier: GPL-2.0 */
/* The records of the ring buffer rtor_events. */
#ifndef RTOR_INTERNAL_EVENT_H
#define RTOR_INTERNAL_EVENT_H

#include <linux/types.h>

enum event_kind {
	EVENT_RESTART,
	EVENT_TIMEOUT,
	EVENT_RETRANSMIT,
};

/* Whether a restart was exact or partial, or why a segment was sent again. */
enum event_detail {
	DETAIL_NONE,
	DETAIL_EXACT,
	DETAIL_PARTIAL,
	DETAIL_PROBE,
	DETAIL_RECOVERY,
	DETAIL_TIMEOUT,
	DETAIL_COPY,
	DETAIL_TWIN,
};

struct endpoint {
	__u32 address[4]; /* IPv4 in the first word */
	__u32 port;	  /* in host order */
};

/* What `rtor trace` reads. Programs from before a reload write it too: only append. */
struct event {
	__u64 time_ns;
	__u8 kind;
	__u8 detail;
	__u16 family;
	struct endpoint local, remote;
	__u32 srtt_us;
	__u32 rto_us;
	__u32 earliest_us;
	__u32 saved_us;
	__u32 protocol; /* 0 for TCP */
};

#endif
