/* SPDX-License-Identifier: GPL-2.0 */
/* What the loader and the BPF programs share with each other, and with nobody else. */
#ifndef RTOR_INTERNAL_HOST_H
#define RTOR_INTERNAL_HOST_H

#include <linux/types.h>

/* Stands in an object for the algorithm's name until the loader writes the real one over it. */
#define NAME_PLACEHOLDER "<algorithm-name"

#define ALGO_NAME_SIZE 16 /* the kernel's limit, with the NUL */
#define MAX_ALGOS 8

/* Facts about the running kernel and this instance. The verifier sees them as constants. */
#define HOST_SECTION ".rodata.host"
struct host {
	__u64 algo_names[MAX_ALGOS][ALGO_NAME_SIZE / sizeof(__u64)];
	__u32 hz;
};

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
