/* SPDX-License-Identifier: GPL-2.0 */
/* What rtor remembers about SCTP. Pinned maps hold it, and a reload hands it on: only append. */
#ifndef RTOR_INTERNAL_ASSOCIATION_H
#define RTOR_INTERNAL_ASSOCIATION_H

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

/* One destination's T3-rtx timer. Times are in jiffies. */
struct t3 {
	__u32 strike_due; /* when stock SCTP's timer would expire */
	__u8 tries;	  /* timeouts since the last acknowledgement */
	__u8 backoff;	  /* doublings since the last RTT sample */
	__u8 hastened;	  /* the timer is set earlier than the kernel set it */
};

struct destination {
	__u64 transport;  /* its address, which may have gone stale */
	__u32 saved;	  /* jiffies that we took off the running timer */
	__u32 expired_at; /* in jiffies, the last time */
	struct t3 t3;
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
			__u64 moved_to; /* the socket that accepted it or peeled it off */
			struct destination path[TRACKED_PATHS];
		};
		__u8 bytes[ASSOCIATION_SIZE];
	};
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
