/* SPDX-License-Identifier: GPL-2.0 */
/* What a device's hook, the algorithms and the loader share about held copies. Only append. */
#ifndef RTOR_INTERNAL_COPIES_H
#define RTOR_INTERNAL_COPIES_H

#include <internal/host.h>
#include <internal/redundancy.h>

/* Each hooked device has programs of its own, with these as constants. */
#define HOOK_SECTION ".rodata.hook"
struct hook {
	__u64 netns;	   /* its cookie */
	__u64 build;	   /* the fingerprint of the binary that loaded it */
	__u32 config;	   /* the id of the map rtor_config that it uses */
	__u32 device;	   /* this and the next two are interface indexes */
	__u32 entry, exit; /* the ends of the veth pair; the timed queue is the entry's qdisc */
	__u32 link_header; /* in bytes, as the device's egress sees it */
	char instance[ALGO_NAME_SIZE];
	__u32 reserved;
};

/*
 * Within one of its flows, fq does not wake up sooner for a packet that is due sooner. So each
 * length of wait, in steps of 131 us, is a flow of its own.
 */
#define WAIT_STEP_SHIFT 17
#define WAIT_STEPS 16384

/*
 * A copy passes no firewall and is not routed anew: it leaves on the strength of its original. So
 * this long after that has passed the hook, a held packet is thrown away, whatever it is for.
 */
#define LONGEST_HOLD_US 2000000

/* A held packet takes at least this much beyond its length, for the kernel's records of it. */
#define HELD_OVERHEAD 512

#define MAX_COPY_MEMORY_KB (1024 * 1024)
#define MAX_COPIED_CONNECTIONS 65536
#define MAX_HANDSHAKES 4096

/* A connection's totals, of which only differences matter. */
struct totals {
	__u16 copies;
	__u16 resent;	  /* by the kernel */
	__u16 duplicates; /* that the peer has reported */
	__u16 extras;	  /* twins and bundles */
};

/* Which copies were needed; see bpf/policy/copy_verdict.h. */
struct ledger {
	struct totals settled; /* a verdict has been given on these */
	struct totals due;     /* and the next will be on these */
	__u32 due_after;       /* once an ACK goes beyond this sequence number */
};

/* What decides a packet's way through qdiscs and bonds. A copy has the original's. */
struct handling {
	__u32 mark, priority, hash;
};

/* An attachment leaves a blank one, to say that the connection will be given a thin algorithm. */
struct handshake {
	__u64 socket; /* the address of the socket or request, which may have gone stale */
	struct handling handling;
	__u32 wait_us;
};

/* What the kernel has done to the congestion window by itself. */
enum kernel_cut {
	CUT_NONE,
	CUT_MADE,
	CUT_UNDONE,
};

/* A connection's paths, numbered from the kernel's own as 0; see bpf/copy/detour.h. */
struct detour {
	__u8 taken, tried;
	__u8 delivered, dsacks; /* the socket's totals at the last try */
};

#define COPY_STATE_SIZE 208

/*
 * A connection that leaves by a hooked device. Nothing locks it, so each part has one writer. The
 * map's key is the low half of the socket's cookie, which fits into a held packet's mark.
 */
struct copy_state {
	union {
		struct {
			/* The hook, as a segment leaves. */
			__u64 socket; /* its address, which may have gone stale */
			__u32 seen_end;
			struct handling handling;
			__u32 tail_us;	  /* when the last tail left */
			__u16 resends;	  /* the socket's total, when the last was held */
			__u8 tails;	  /* in quick succession */
			__u8 segments_in; /* the socket's total then */

			/* The hook, as a wait ends. */
			__u32 tail_una; /* snd_una when the tail's wait began */
			__u32 sent;
			__u32 copied_end;
			__u32 waited_us; /* by the last segment that got its first copy */
			__u64 saved_us;
			__u32 way;     /* see bpf/state/brakes.h; set as a segment leaves */
			__u32 sent_us; /* when the last copy left */

			/* The algorithm. */
			__u32 repeat_us;    /* between copies of one segment */
			__u32 wait_us;	    /* 0 to hold nothing */
			__u32 saving_us[2]; /* of a segment's first copy, and of each later one */
			__u32 needless;
			__u32 missed_end; /* of data that the hook has not seen */
			__u32 late_us; /* the latency of an ACK that may have been the original's */
			__u32 kept_ssthresh; /* to be put back after an undo, unless 0 */
			struct ledger ledger;
			__u16 acked; /* of the copies sent, those whose data is acknowledged */
			__u16 sent_before_ack; /* copies, at the last ACK of new data */
			__u8 path_stalls;
			__u8 tries;
			__u8 kernel_cut;  /* since the last verdict */
			__u8 late_copies; /* before ACKs like that of late_us, yet to be judged */

			/* With rtor_dup: the algorithm. */
			__u8 marks;	/* the socket's total at the last ACK */
			__u8 late_acks; /* since the last verdict, as if for a twin */
			struct redundancy redundancy;
			__u32 twin_saving_us;
			__u32 hidden; /* losses */
			__u32 merged_at_us;
			__u16 merged; /* DSACKs that the peer has left out; see bpf/tcp/redundant.h
				       */
			__u16 merged_unless; /* the socket's total moves on from this */
			__u8 may_have_merged;

			/* The hook sets it and a verdict clears it; see bpf/copy/detour.h. */
			__u8 would_have_moved;

			/* The algorithm: a stand-in was needless; see bpf/policy/stand_in.h. */
			__u8 path_reorders;

			/* With rtor_dup: the hook. */
			__u32 extras;
			__u32 bundled_from,
				bundled_end; /* the latest run of segments that were bundles */
			__u32 twin_us;	     /* the delay of the last twin */
			__u16 heard; /* duplicates before the ACK at hand; the algorithm sets it too
				      */

			/* The hook: the total of copies after the first stand-in yet to be judged.
			 */
			__u16 stood_in;

			struct detour detour; /* any mixture of its writers' values is safe */

			/* With rtor_dup: the hook. */
			__u64 extra_bytes;
			__u64 spent_until_ns; /* see bpf/policy/budget.h */
		};
		__u8 bytes[COPY_STATE_SIZE];
	};
};

_Static_assert(sizeof(struct copy_state) == COPY_STATE_SIZE, "a pinned map has this size");

#endif
