/* SPDX-License-Identifier: GPL-2.0 */
/* What the thin core remembers of a connection. Only its callbacks write this, under its lock. */
#ifndef RTOR_THIN_STATE_H
#define RTOR_THIN_STATE_H

#include "estimator.h"
#include "pace.h"

/* See gain.h. */
struct gain {
	/* For `rtor sockets`. */
	__u32 saved_ms;
	__u32 fired : 24;

	/* For `rtor trace`: the socket's total of resends before the one that is about to leave, */
	__u32 last_before : 8;
	__u32 last_ms : 12; /* and how much sooner that one is */

	/* Of the resends whose worth is not known yet. */
	__u32 claims : 5;
	__u32 claimed_ms : 12;
	__u32 is_unsure : 1;
	__u32 worth : 2; /* unless a DSACK still comes */
};

#define MOST_CLAIMS 31
#define MOST_GAIN_MS 4095

/* The peer's duplicate ACKs in a row; see nat.h. */
struct duplicate_acks {
	__u8 heard;
	__u8 traffic; /* a digest of the connection's other packets, at the last */
};

struct thin {
	struct estimator estimator;
	struct pace pace;
	struct gain gain;
	__u32 stock_floor_us;	   /* the application's rto_min; 0 until the mechanisms start */
	__u32 srtt;		   /* the socket's, at the last ACK */
	__u16 retransmits, dsacks; /* the socket's totals, at the last ACK of new data */
	__u8 is_thin;
	__u8 saw_hole;	     /* the last ACK left later segments SACKed */
	__u8 has_news;	     /* for the peer's record */
	__u8 probe_repaired; /* the ACK at hand shows that a probe made up for a loss */
	struct duplicate_acks duplicate_acks;
};

#endif
