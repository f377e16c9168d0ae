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
	__u32 stock;   /* the timeout that the kernel would have armed by itself */
	__u32 rto_max; /* the socket's own while ours stands in for it, else 0 */
	__u16 rto_min; /* likewise */
	__u16 steered; /* ours */
	__u8 verdict;  /* the counter to add to if the timer does not move */
	__u8 deferred; /* the engine will call back */
	__u8 open;     /* no counter has been added to yet */
};

/* A restarted timer that has neither expired nor been set again. */
struct armed {
	__u32 saved_us; /* 0 if there is none */
	__u32 expires;
	__u32 snd_nxt;
	__u32 retransmits; /* the socket's totals when it was armed */
	__u32 dsacks;
	__u32 is_probe;
};

/* A retransmission that such a timer sent, until the receiver has had its say. */
struct suspect {
	__u32 saved_us; /* 0 if there is none */
	__u32 retransmits;
	__u32 dsacks;
	__u32 snd_nxt; /* an ACK beyond this clears it */
};

/* What `rtor sockets` shows. Programs from before a reload write it too: only append. */
struct figures {
	__u64 saved_us;
	__u32 restarts;
	__u32 fired;
	__u32 needless;
};

/* The most that fits, with the kernel's header, into a 192-byte allocation. It never changes. */
#define FLOW_SIZE 120

struct flow {
	union {
		struct {
			struct figures figures;
			struct armed armed;
			struct suspect suspect;
			struct plan plan;
		};
		__u8 bytes[FLOW_SIZE];
	};
};

_Static_assert(sizeof(struct flow) == FLOW_SIZE, "pinned maps have this size");

#endif
