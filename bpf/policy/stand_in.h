/* SPDX-License-Identifier: GPL-2.0 */
/*
 * When a copy stands in for the kernel's fast retransmit, as pure functions.
 *
 * The kernel resends a segment that later data has overtaken after a round trip and a quarter
 * (RFC 8985, section 6.2). It takes a repair by copy for reordering, and then allows another
 * quarter for each round trip that brings a DSACK, up to a whole one. We cannot undo that. So while
 * it hesitates, a segment that would get no copy by stock TCP's deadline is watched, and is copied
 * at that deadline if it has been overtaken. The first such copy to prove needless shows a path
 * that does reorder, where stock TCP would hesitate too, and ends them for the connection.
 */
#ifndef RTOR_POLICY_STAND_IN_H
#define RTOR_POLICY_STAND_IN_H

#include <internal/copies.h>

#include "ack_delay.h"

/* A quarter of a round trip apart. After these the kernel's own deadline has come. */
#define MOST_LOOKS 4

/* Times count from the segment's departure. The flags are not bool; see struct overdue. */
struct watched {
	__u32 age_us;
	__u32 last_rtt_us, least_rtt_us;
	__u32 copy_us; /* when it is due for a copy in any case, or 0 */
	__u32 looks;   /* this one included */
	__u32 is_followed;
	__u32 is_overtaken;
};

static inline __u32 stock_deadline_us(__u32 last_rtt_us, __u32 least_rtt_us)
{
	return last_rtt_us + least_rtt_us / 4;
}

/* On a path shorter than a tick, the kernel's timer cannot tell the two deadlines apart. */
static inline bool needs_watching(__u32 copy_us, __u32 last_rtt_us, __u32 least_rtt_us)
{
	return least_rtt_us >= TICK_US &&
	       (!copy_us || copy_us > stock_deadline_us(last_rtt_us, least_rtt_us));
}

static inline bool is_deemed_lost(const struct watched *segment)
{
	return segment->is_overtaken &&
	       segment->age_us + ROUTINE_US >=
		       stock_deadline_us(segment->last_rtt_us, segment->least_rtt_us);
}

/* For one that is not deemed lost: its age at the next look, or 0 if there is to be none. */
static inline __u32 next_look_us(const struct watched *segment)
{
	const __u32 next_us = segment->is_overtaken ? stock_deadline_us(segment->last_rtt_us,
									segment->least_rtt_us) :
						      segment->age_us + segment->least_rtt_us / 4;

	if (!segment->is_followed || segment->looks >= MOST_LOOKS || next_us > LONGEST_HOLD_US ||
	    (segment->copy_us && segment->copy_us <= next_us))
		return 0;
	return next_us;
}

#endif
