/* SPDX-License-Identifier: GPL-2.0 */
/* What rtor remembers about a connection. It is allocated at the first restart that is due. */
#ifndef RTOR_FLOW_H
#define RTOR_FLOW_H

#include <linux/types.h>

/* A restart on its way from pkts_acked(), before the kernel arms the timer, to the hook after. */
struct plan {
	__u32 clock;   /* the socket's clock during this ACK, which tells it from the next */
	__u32 jiffies; /* when the plan was made */
	__u32 wanted;  /* RTO - T_earliest, in jiffies */
	__u32 stock;   /* the timeout that the kernel would have armed unsteered */
	__u16 rto_min; /* the socket's own while ours stands in for it, else 0 */
	__u16 steered; /* ours */
	__u8 verdict;  /* the counter to add to if the timer does not move */
	__u8 open;     /* no counter has been added to yet */
};

struct flow {
	struct plan plan;
};

#endif
