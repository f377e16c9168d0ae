/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the means of repair remember in the connection's socket. Only its callbacks write this,
 * under its lock.
 */
#ifndef RTOR_REPAIR_STATE_H
#define RTOR_REPAIR_STATE_H

#include "caution.h"
#include "dup/state.h"

struct lowered_rto {
	__u32 stock_cwnd;  /* to be put back, unless 0; see idle_window.h */
	__u32 low_srtt_us; /* the SRTT's recent low, */
	__u8 low_age;	   /* and the ACKs since then */
	struct caution caution;
	__u8 rto_min;	  /* what we have set, in jiffies; or 0 */
	__u8 segments_in; /* the socket's total at the last ACK */
	__u8 hindered;	  /* it has been counted that the RTO cannot be lowered */
};

struct own_timer {
	__u32 wait_us;	       /* from a send to its early resend; 0 for none */
	__u32 call_at;	       /* in jiffies: the earliest call back that is on its way */
	__u32 since_us;	       /* when the wait began, if later than the oldest segment was sent */
	__u16 unsure_ms;       /* the latency of an ACK that may only have been late */
	__u8 tries;	       /* since the last ACK of new data */
	__u8 unsure_tries : 5; /* and those before the unsure one */
	__u8 took_oldest : 1;  /* one of those began a recovery */
	__u8 after_burst : 1;  /* the stream has been thick since it last had nothing outstanding */
	__u8 hurried : 1;      /* the next timeout was asked for on a duplicate ACK */
};

/* The socket options that we have set for the length of an outage; see timeouts.h. */
struct borrowed {
	__u32 own_user_timeout;
	__u16 our_user_timeout; /* its low bits, to notice if the application sets another */
	__u8 our_rto_max_s;	/* likewise; or 0 */
	__u8 options;		/* BORROWED_* */
};

/* A hook reads these, without the lock. */
struct wants {
	__u8 copies, dup;
	__u8 has_detour; /* see copy/detour.h */
};

/* See asking.h. */
struct asking {
	__u16 device; /* the low half of the last one's index */
	__u8 awaits_hook, has_complained;
};

struct repair {
	__u32 floor_us; /* that the engine has in force */
	struct lowered_rto lowered;
	struct own_timer timer;
	struct borrowed borrowed;
	struct asking asking;
	struct wants wants;
	__u8 is_hooked : 1;
	__u8 is_early : 1;    /* the engine aims at less than the stock floor */
	__u8 meets_queue : 1; /* see brake/rule.h */
};

static inline bool has_redundancy(const struct repair *repair)
{
	return repair->wants.dup && repair->is_hooked;
}

/* This is not in the socket, and has more writers; see hooked.h. */
struct hooked {
	struct copies copies;
	struct twins twins;
};

#endif
