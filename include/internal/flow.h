/* SPDX-License-Identifier: GPL-2.0 */
/* What rtor remembers about a connection. It is allocated when first needed. */
#ifndef RTOR_INTERNAL_FLOW_H
#define RTOR_INTERNAL_FLOW_H

#include <internal/learner.h>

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
	__u32 saved_us : 31; /* 0 if there is none */
	__u32 is_probe : 1;
	__u32 expires;
	__u32 snd_nxt;
	__u16 retransmits; /* the socket's totals when it was armed */
	__u16 dsacks;
};

/* A retransmission that such a timer sent, until the receiver has had its say. */
struct suspect {
	__u32 saved_us; /* 0 if there is none */
	__u16 retransmits;
	__u16 dsacks;
	__u32 snd_nxt; /* an ACK beyond this clears it */
};

/* What `rtor sockets` shows. Programs from before a reload write it too: only append. */
struct figures {
	__u64 saved_us;
	__u32 restarts;
	__u32 fired;
	__u32 needless;
	__u32 thin_fired; /* while it is 0, thin.saved_ms may be anything */
};

/* See bpf/policy/overlap.h. */
struct overlap {
	__u16 share; /* of the ACKs that find a later segment outstanding */
	__u16 sack;  /* how long its SACK would take, in the learner's units */
};

/*
 * When it resends the oldest segment, the kernel packs later small ones in with it. The peer
 * reports those as duplicates, but if a SACK has shown the oldest to be missing, the resend was
 * needed.
 */
enum {
	BUNDLE_NONE,
	BUNDLE_SENT,
	BUNDLE_NEEDED,
};

/* Flags for the socket options that rtor has set for the length of an outage. */
enum {
	BORROWED_LINEAR = 1,
	BORROWED_REHASH = 2,
	BORROWED_USER_TIMEOUT = 4,
	BORROWED_RTO_MAX = 8,
};

/* The bpf engine's reasons for lowering the RTO less far; see bpf/policy/caution.h. */
struct caution {
	__u8 one_way_acks;
	__u8 acks_until_thin;
	__u8 acks_until_steady;
	__u8 high_srtt_ms; /* the highest until then */
};

/* The peer's duplicate ACKs in a row; see bpf/tcp/nat.h. */
struct repeats {
	__u8 heard;
	__u8 traffic; /* a digest of the connection's other packets, at the last */
};

/* The thin-stream mechanisms. `rtor sockets` reads the first two members, and saved_ms. */
struct thin {
	__u32 floor_us; /* in force */
	__u8 is_thin;
	__u8 lowered : 1; /* we ask for less than own_floor_us */
	__u8 : 1;
	__u8 is_copied : 1;	 /* a hook has seen its data */
	__u8 awaits_verdict : 1; /* on its copies */
	__u8 knows_peer : 1;	 /* from an earlier connection */
	__u8 wants_dup : 1;	 /* a hook reads this too */
	__u8 meets_queue : 1;	 /* see bpf/policy/brake.h */
	__u8 has_detour : 1;	 /* a hook reads this; see bpf/copy/detour.h */
	__u8 borrowed;		 /* BORROWED_* */
	__u8 hindered : 1;	 /* it has been counted that the engine cannot lower the floor */
	__u8 was_thick : 1;	 /* since it last had nothing outstanding */
	__u8 probe_repaired : 1; /* the ACK at hand shows that a probe made up for a loss */
	__u8 hurried : 1;	 /* the next timeout was asked for on a duplicate ACK */
	__u8 is_steady : 1;	 /* this and the next three: see bpf/tcp/pace.h */
	__u8 checks_pace : 1;	 /* after a loss, the next ACK is to set these two */
	__u8 keeps_pace : 1;
	__u8 falls_behind : 1;
	__u32 own_floor_us; /* the socket's rto_min; 0 until the mechanisms start */
	__u16 retransmits;  /* the socket's totals at the last ACK */
	__u16 dsacks;
	__u16 loss_rate;
	__u16 our_user_timeout; /* its low bits, to notice if the application sets another */
	__u32 own_user_timeout;
	union {
		struct {
			/* ENGINE_LOWERS_RTO */
			__u32 low_srtt_us; /* the SRTT's recent low */
			struct caution caution;
		};
		struct {
			/* ENGINE_RESENDS */
			__u32 waiting_since_us; /* if later than the oldest segment was sent */
			__u8 tries;		/* early resends since the last ACK of new data */
			__u8 bundle : 2;
			__u8 was_braked : 1; /* the brake has ended those tries */
			__u16 bundle_start;  /* the low half of its sequence number */
		};
	};
	struct learner learner;
	struct repeats repeats;
	__u8 wants_copies; /* a hook reads this, also of programs from before a reload */
	__u32 saved_ms;	   /* in all */
	__u16 saving_ms;   /* of the retransmission that is about to leave */
	__u16 pace_ms;	   /* from one send to the next */
	struct overlap overlap;
	__u16 first_wait;    /* of held copies, until an ACK has come; in the learner's units */
	__u8 untold_lessons; /* since the peer's record was written */
	__u8 our_rto_max_s;  /* to notice if the application sets another */
};

/* All that the usual send and ACK of a thin stream need, so that they can do without the rest. */
struct fast_path {
	__u32 srtt;	   /* the socket's, at the last ACK */
	__u16 least, most; /* the latency of such an ACK, in the learner's units */
	__u32 sent_us;	   /* of the last segment that has been acknowledged */
	__u16 mishaps;	   /* retransmissions plus duplicates */
	__u8 left, taken;  /* ACKs that may be, and that were, handled with only this */
	union {
		struct {
			/* ENGINE_LOWERS_RTO */
			__u32 stock_cwnd;    /* to be put back, unless 0 */
			__u8 segments_in;    /* the socket's total at the last ACK */
			__u8 two_way;	     /* data had arrived since the ACK before that */
			__u8 before_sending; /* the flow has work to do at the next send */
		};
		struct {
			/* ENGINE_RESENDS */
			__u32 call_at; /* in jiffies: the earliest call back that is on its way */
			__u32 wait_us; /* from a send to its early resend; 0 for none */
		};
	};
};

/* The most that fits, with the kernel's header, into a 256-byte allocation. It never changes. */
#define FLOW_SIZE 184

struct flow {
	union {
		struct {
			struct figures figures;
			struct thin thin;
			struct armed armed;
			struct suspect suspect;
			struct plan plan;
			struct fast_path fast; /* for BBR; see fast_path_of() */
		};
		__u8 bytes[FLOW_SIZE];
	};
};

_Static_assert(sizeof(struct flow) == FLOW_SIZE, "pinned maps have this size");

#endif
