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

/* More than the wait needs, so that there are some to move up when the slowest are forgotten. */
#define SURPRISES 5

struct surprise {
	__u16 latency;
	__u16 age; /* in ACKs */
};

/* A pinned map holds these, so a new layout needs a new pin. */
struct learner {
	struct surprise surprise[SURPRISES]; /* the slowest first */
	__u16 recent[2];
	__u16 acks;	   /* of lone segments, until the memory is full */
	__s16 balance;	   /* for needless resends */
	__u8 doubts;	   /* since a look last found something */
	__u8 look : 7;	   /* the ACKs that are left of it */
	__u8 was_lone : 1; /* the last ACK */
	__u16 reserved;
} __attribute__((aligned(4)));

#endif
