/* SPDX-License-Identifier: GPL-2.0 */
/* What RTO Restart remembers of a connection. Only its callbacks write this, under its lock. */
#ifndef RTOR_RESTART_STATE_H
#define RTOR_RESTART_STATE_H

#include <linux/types.h>

/* A restart on its way from pkts_acked(), before the timer is armed, to the callback after. */
struct plan {
	__u32 clock;	   /* the socket's clock during this ACK, which tells it from the next */
	__u32 jiffies;	   /* when the plan was made */
	__u32 wanted;	   /* RTO - T_earliest, in jiffies */
	__u32 stock;	   /* the timeout that the kernel would have armed by itself */
	__u32 rto_max;	   /* the socket's own while ours stands in for it, else 0 */
	__u8 rto_min;	   /* likewise */
	__u8 steered;	   /* ours */
	__u8 verdict;	   /* the counter to add to if the timer does not move */
	__u8 deferred : 1; /* the engine will call back */
	__u8 open : 1;	   /* no counter has been added to yet */
};

/* A restarted timer that has neither expired nor been set again. */
struct armed {
	__u32 saved_us : 31; /* 0 if there is none */
	__u32 is_probe : 1;
	__u32 expires;
	__u32 snd_nxt;
	__u16 retransmits; /* the socket's totals when it was armed */
	__u16 dsacks;
};

/* A retransmission that such a timer sent, until the receiver has had its say. */
struct suspect {
	__u32 saved_us : 30;   /* 0 if there is none */
	__u32 is_answered : 1; /* by an ACK that reports no duplicate */
	__u32 is_counted : 1;  /* in the histogram */
	__u16 retransmits;
	__u16 dsacks;
	__u32 snd_nxt; /* an ACK beyond this clears it */
};

struct restarts {
	struct plan plan;
	struct armed armed;
	struct suspect suspect;
	__u32 count, fired, needless, saved_ms; /* for `rtor sockets` */
};

#endif
