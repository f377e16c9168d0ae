/* SPDX-License-Identifier: GPL-2.0 */
/* What a device's hook, the algorithms and the loader share about held copies. */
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
#define MAX_TUPLES 16384

/* A connection on the wire, as in a packet that leaves; see bpf/copy/tuple.h. */
struct tuple {
	__u32 source[4], dest[4];
	__u16 ports[2];
	__u32 netns; /* the low half of its cookie */
};

struct range {
	__u32 seq, end;
};

/* Bytes that were sent again; see bpf/policy/duplicates.h. */
struct duplicate {
	__u32 seq, end;
	__u32 at_us;  /* of the first repeat */
	__u16 waited; /* by a copy until then, in the learner's units; 0 once it has been judged */
	__u8 sent, reported;
};

/* As many as the brake lets a stall draw. */
#define RECORDS 16

struct duplicates {
	__u32 opened; /* records, in all */
	struct duplicate record[RECORDS];
};

/* An ACK that may have followed a loss; see bpf/policy/copy_verdict.h. */
struct suspicion {
	__u32 seq;
	__u32 at_us, latency_us;
	__u32 cwnd;
	__u8 is_open;
	__u8 losses, hidden; /* with evidence; and of those, made up for by redundancy */
	__u8 copies;
	__u8 dsacks;  /* for that byte since; the ingress program counts them */
	__u8 excused; /* of those, because yet another repeat was on its way */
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

/* A connection's paths, numbered from the kernel's own as 0; see bpf/copy/detour.h. */
struct detour {
	__u8 taken, tried;
	__u8 delivered, dsacks; /* the socket's totals at the last try */
};

/*
 * A connection that leaves by a hooked device. The map's key is the low half of the socket's
 * cookie, which fits into a held packet's mark. It is pinned, so a new layout needs a new pin, and
 * a new place for wants_copies in struct thin.
 *
 * Nothing locks it. A race among those who share a part costs at most one copy, or one verdict.
 */
struct copy_state {
	/* The hook, as a segment leaves. */
	__u64 socket; /* its address, which may have gone stale */
	__u32 seen_end;
	struct handling handling;
	__u32 way;			 /* see bpf/state/brakes.h */
	__u32 tail_us;			 /* when the last tail left */
	__u16 resends;			 /* the socket's total, when the last was held */
	__u8 tails;			 /* in quick succession */
	__u8 segments_in;		 /* the socket's total then */
	__u32 twin_us;			 /* the delay of the last twin */
	__u32 twinned_end;		 /* and the end of its segment */
	__u32 bundled_from, bundled_end; /* the latest run of segments that were bundles */
	__u64 spent_until_ns;		 /* see bpf/policy/budget.h */

	/* The hook, as a wait ends. */
	__u64 saved_us;
	__u32 sent; /* copies */
	__u32 copied_end;
	__u32 sent_us;	    /* when the last copy left */
	__u8 has_old_clock; /* the last copy or twin has kept its original's timestamp */

	/* The ingress program. */
	__u32 reports;	     /* DSACKs */
	__u32 reported_with; /* the ACK number of the last */

	/* The algorithm. */
	__u32 wait_us;	    /* 0 to hold nothing */
	__u32 repeat_us;    /* between copies of one segment */
	__u32 saving_us[2]; /* of a segment's first copy, and of each later one */
	__u32 twin_saving_us;
	__u32 needless, hidden;
	__u32 missed_end;   /* of data that the hook has not seen */
	__u32 una;	    /* at the last ACK */
	__u32 cut_end;	    /* the window has been cut for any loss before this */
	__u16 acked;	    /* of the copies sent, those whose data is acknowledged */
	__u8 answered;	    /* ACKs in a row with twins about, and none missing */
	__u8 marks;	    /* the socket's total, at the last ACK */
	__u8 overtaken_for; /* ACKs, until a twin that overtook its original is forgotten */
	__u8 path_stalls;
	__u8 tries;
	struct redundancy redundancy;

	/* Shared. */
	__u64 extra_bytes;
	__s32 unanswered;      /* twins, less their DSACKs and those that the brake has heard of */
	__u32 tail_una;	       /* snd_una when the tail's wait began */
	__u8 would_have_moved; /* see bpf/copy/detour.h */
	struct detour detour;
	struct suspicion suspicion;
	struct duplicates duplicates;
};

#endif
