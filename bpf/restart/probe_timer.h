/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The arithmetic of the bpf engine, as pure functions. All times are in jiffies.
 *
 * With one segment outstanding the kernel arms its timer as a tail loss probe, and rto_min is the
 * one term of that timeout which BPF may set.
 */
#ifndef RTOR_RESTART_PROBE_TIMER_H
#define RTOR_RESTART_PROBE_TIMER_H

#include <internal/rto_min.h>

struct probe_terms {
	__u32 two_srtt;
	__u32 rto_min;
	__u32 rto;
	__u32 pacing; /* time until pacing next lets the socket send */
};

/* The timeout that the kernel will arm if it finds @rto_min in the socket. */
static inline __u32 probe_timeout(const struct probe_terms *terms, __u32 rto_min)
{
	__u32 timeout = terms->two_srtt + rto_min;

	return (timeout < terms->rto ? timeout : terms->rto) + terms->pacing;
}

/* The rto_min that brings the timeout nearest to @wanted: never below it, never above stock. */
static inline __u32 steered_rto_min(const struct probe_terms *terms, __u32 wanted)
{
	__u32 fixed = terms->two_srtt + terms->pacing;
	__u32 rto_min = wanted > fixed + RTO_MIN_LOWEST ? wanted - fixed : RTO_MIN_LOWEST;

	return rto_min < terms->rto_min ? rto_min : terms->rto_min;
}

#endif
