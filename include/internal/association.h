/* SPDX-License-Identifier: GPL-2.0 */
/* What rtor remembers about SCTP. Pinned maps hold it, and a reload hands it on: only append. */
#ifndef RTOR_INTERNAL_ASSOCIATION_H
#define RTOR_INTERNAL_ASSOCIATION_H

#include <internal/event.h>
#include <internal/rules.h>

#define MAX_ASSOCIATIONS 131072

/* Flags for the socket options. */
enum {
	WANTS_RESTART = 1,
	WANTS_THIN = 2,
};

struct choices {
	__u32 on;
	__u32 chosen; /* by the application, whether on or off */
};

#define TRACKED_PATHS 8
#define TRACKED_PACKETS 32

/* One destination's earliest outstanding chunk. Times are in jiffies. */
struct destination {
	__u64 transport; /* its address, which may have gone stale */
	__u32 tsn;
	__u32 since;	 /* when the wait for its SACK began */
	__u32 restarted; /* the expiry of the T3-rtx timer to which RTO Restart applies */
	__u8 copies;	 /* that we have sent of it */
};

/* How the peer times its SACKs; see sctp/sack_delay.h. */
struct sack_timing {
	__u16 rtt_ms;	/* without any delay of the peer's; 0 before the first sample */
	__u16 delay_ms; /* the longest of late */
	__s8 trust;	/* that it does not delay them */
	__u8 doubts;	/* needless copies since the delay was last measured */
	__u8 reorders;	/* a gap has closed without our copy */
	__u8 probation; /* samples until those two are forgotten */
};

/* Why a copy is sent. */
enum cause {
	CAUSE_THIN_TIMER,
	CAUSE_RESTART,
	CAUSE_GAP,
};

/* The copies that may yet prove needless; see sctp/verdict.h. Times are in jiffies. */
struct pending {
	__u32 tsn; /* the first in the latest copy, which the next four describe too */
	__u32 sent_at;
	__u16 waited; /* from the transmission before it */
	__u8 cause;
	__u8 path;	  /* its place in path[] */
	__u32 verdict_at; /* once it is acknowledged */
	__u8 acked;
	__u8 copies;
	__u16 claimed_ms; /* the time that they have saved, if they were needed */
};

#define ASSOCIATION_SIZE 512

/* Only an association that has had an option set, or was enrolled, has one. */
struct association {
	union {
		struct {
			struct choices choices;

			/* RFC 7765, section 5.3: the highest TSN in each of the latest packets. */
			__u32 last_tsn[TRACKED_PACKETS];
			__u32 sent_at[TRACKED_PACKETS];
			__u32 packets; /* sent so far */
			__u32 acked;   /* of those */

			__u16 loss_rate;
			__u8 next_path;
			__u8 ambiguous; /* outstanding packets that cannot time a SACK */
			__u8 refused;	/* the peer has answered a packet without taking it */
			__u64 moved_to; /* the socket that accepted it or peeled it off */
			struct destination path[TRACKED_PATHS];

			struct sack_timing timing;
			struct pending pending;

			/* The low halves of both cumulative TSNs, as of the latest SACK. */
			__u16 acked_tsn, received_tsn;
		};
		__u8 bytes[ASSOCIATION_SIZE];
	};
};

/* What `rtor sockets` shows of an association and its primary path. Times are in jiffies. */
struct description {
	__u64 retransmits; /* chunks */
	struct endpoint local, remote;
	__u32 family;
	__u32 netns;
	__u32 srtt, rto;
};

#define ENROLMENT_SIZE 8192

/* An attachment that covers SCTP. The loader keeps these in step with the pinned links. */
struct enrolment {
	union {
		struct {
			__u32 on;
			__u32 nearness; /* of nested attachments, the highest wins */
			struct rules rules;
		};
		__u8 bytes[ENROLMENT_SIZE];
	};
};

_Static_assert(sizeof(struct association) == ASSOCIATION_SIZE &&
		       sizeof(struct enrolment) == ENROLMENT_SIZE,
	       "pinned maps have these sizes");

#endif
