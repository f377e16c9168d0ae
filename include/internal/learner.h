/* SPDX-License-Identifier: GPL-2.0 */
/* What is known of a peer's ACK latency. bpf/policy/ack_delay.h explains it. */
#ifndef RTOR_INTERNAL_LEARNER_H
#define RTOR_INTERNAL_LEARNER_H

#include <linux/types.h>

/* Times are kept in units of 64 us, which reach four seconds. */
#define UNIT_US 64
#define LONGEST_UNITS 0xffff

static inline __u16 to_units(__u32 us)
{
	return us < LONGEST_UNITS * UNIT_US ? (us + UNIT_US - 1) / UNIT_US : LONGEST_UNITS;
}

static inline __u32 from_units(__u16 units)
{
	return units * UNIT_US;
}

/* Pinned maps hold these, so each member keeps its place. */
struct learner {
	__u16 slowest[2]; /* in this period and in the last; 0 for none */
	__u16 lateness;	  /* the mean, beyond the usual latency */
	__u16 reserved[3];
	__u16 covered[2]; /* as slowest, of the ACKs that are worth waiting for */
	__u16 recent[2];
	__u16 acks : 11;    /* so far; after the eighth period it repeats that one */
	__u16 look : 5;	    /* the ACKs that are left of it */
	__s16 balance : 13; /* of the account of needless resends */
	__u16 : 1;
	__u16 was_doubt : 1; /* the last ACK */
	__u16 : 1;
	__u8 doubts; /* since a look last found something */
	__u8 pause;  /* the ACKs until the look goes on */
} __attribute__((aligned(4)));

#endif
