/* SPDX-License-Identifier: GPL-2.0 */
/* RFC 7765, RTO Restart, as pure functions. They compile for BPF and for the host alike. */
#ifndef RTOR_RESTART_RULE_H
#define RTOR_RESTART_RULE_H

#include <linux/types.h>
#include <stdbool.h>

/* What a sender knows when an ACK of new data has arrived. */
struct flight {
	__u32 outstanding; /* segments sent and not cumulatively acknowledged */
	__u32 unsent;	   /* segments queued: the RFC's prevunsnt */
	__u32 earliest_us; /* time since the earliest outstanding segment was last sent */
	__u32 rto_us;
};

enum restart_rule {
	RULE_TOO_MANY,	   /* step 2 does not apply: the full RTO */
	RULE_RESTART,	   /* step 3(a) */
	RULE_NOT_POSITIVE, /* step 3(b): the full RTO */
};

struct restart {
	enum restart_rule rule;
	__u32 timeout_us;
};

static inline bool below_rrthresh(const struct flight *flight, __u32 rrthresh)
{
	return (__u64)flight->outstanding + flight->unsent < rrthresh;
}

/* Section 4: when the retransmission timer should expire, counted from now. */
static inline struct restart rto_restart(const struct flight *flight, __u32 rrthresh)
{
	enum restart_rule rule = RULE_TOO_MANY;
	__u32 t_earliest = 0; /* step 1 */

	if (below_rrthresh(flight, rrthresh)) { /* step 2 */
		t_earliest = flight->earliest_us;
		rule = RULE_RESTART;
	}

	if (flight->rto_us > t_earliest) /* step 3(a) */
		return (struct restart){ rule, flight->rto_us - t_earliest };
	return (struct restart){ RULE_NOT_POSITIVE, flight->rto_us }; /* step 3(b) */
}

/*
 * Section 5.3: the segments that @queued sequence numbers will make. If @fin, the last number is
 * a FIN, which rides on the last data segment or else takes one of its own.
 */
static inline __u32 unsent_segments(__u32 queued, bool fin, __u32 mss)
{
	if (!queued)
		return 0;
	if (fin && queued > 1)
		queued--;
	return (queued - 1) / (mss ? mss : 1) + 1;
}

#endif
