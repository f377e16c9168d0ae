/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What is known of a connection that leaves by a hooked device. Nothing locks it. Once it is set
 * up, one program writes each part. Others may read it while it changes, and that program may run
 * on two processors: a mixture of old and new values costs at most one copy, or one verdict.
 */
#ifndef RTOR_COPY_STATE_H
#define RTOR_COPY_STATE_H

#include <internal/figures.h>

#include "duplicates.h"
#include "thin/pace.h"

/*
 * A copy passes no firewall and is not routed anew: it leaves on the strength of its original. So
 * this long after that has passed the hook, a held packet is thrown away, whatever it is for.
 */
#define LONGEST_HOLD_US 2000000

/* A connection on the wire, as in a packet that leaves; see tuple.h. */
struct tuple {
	__u32 source[4], dest[4];
	__u16 ports[2];
	__u32 netns; /* the low half of its cookie */
};

/* What decides a packet's way through qdiscs and bonds. A copy has the original's. */
struct handling {
	__u32 mark, priority, hash;
};

/* Written by the algorithm, at each ACK. */
struct orders {
	__u32 wait_us;
	__u32 stock_floor_us; /* this and the next are for counting the gain */
	struct pace pace;
	__u8 tries; /* 0 to hold nothing */
};

/* An ACK that may have followed a loss; see verdict.h. */
struct suspicion {
	__u32 seq;
	__u32 at_us;
	__u32 latency_us; /* of the original, if it was copied; else 0 */
	__u32 cwnd;
	__u32 cleared_at; /* when suspect_dsacks has reached this */
	__u8 is_open;
	__u8 losses, hidden; /* with evidence; and of those, made up for by no copy */
	__u8 copies;
	__u8 path, wants_new_path; /* see detour.h */
};

/* Written by the algorithm; see evidence.h. */
struct judgement {
	struct suspicion suspicion;
	__u32 una;	  /* at the last ACK */
	__u32 missed_end; /* of data that the hook has not seen */
	__u32 cut_end;	  /* the window has been cut for any loss before this */
	__u32 needless;	  /* copies */
	__u32 acked;	  /* of the copies sent, those whose data is acknowledged */
	__u32 claimed_us; /* of their sooner_us */
	__u8 overtaken;	  /* rises when a twin overtakes its original, and falls with each ACK */
	__u8 path;
};

/* Written by rtor_hold, as a segment leaves. */
struct departures {
	__u32 seen_end;
	struct handling handling;
	__u32 way;	  /* see brake/brake.h */
	__u32 tail_us;	  /* when the last tail left */
	__u16 resends;	  /* the socket's total, when the last was held */
	__u8 tails;	  /* in quick succession */
	__u8 segments_in; /* the socket's total then */
};

/* Written by rtor_let_go, as a wait ends. */
struct releases {
	__u32 sooner_us; /* than stock TCP would have resent, in all; see thin/gain.h */
	__u32 copies;
	__u32 copied_end;
	__u32 at_us;	    /* when the last copy left */
	__u8 has_old_clock; /* the last duplicate has kept its original's timestamp */
};

/* Written by rtor_hear, as a DSACK arrives. */
struct arrivals {
	__u32 dsacks;
	__u32 ack;	      /* the ACK number of the last */
	__u32 suspect_dsacks; /* those that had the byte under suspicion */
};

struct copies {
	__u64 socket;		/* its address, which may have gone stale */
	struct batch_key batch; /* all 0 unless it is measured */
	struct orders orders;
	struct judgement judged;
	struct departures left;
	struct releases sent;
	struct arrivals heard;
	struct duplicates duplicates; /* shared; see there */
};

static inline bool is_cleared(const struct copies *copies)
{
	const struct suspicion *open = &copies->judged.suspicion;

	return open->is_open && (__s32)(copies->heard.suspect_dsacks - open->cleared_at) >= 0;
}

/* See detour.h. A path that a copy has opened counts until its suspicion is cleared. */
static inline __u8 current_path(const struct copies *copies)
{
	const struct suspicion *open = &copies->judged.suspicion;

	return open->is_open && !is_cleared(copies) ? open->path : copies->judged.path;
}

#endif
