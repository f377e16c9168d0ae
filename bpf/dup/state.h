/* SPDX-License-Identifier: GPL-2.0 */
/* What is known of a connection's twins and bundles. It is shared as copy/state.h describes. */
#ifndef RTOR_DUP_STATE_H
#define RTOR_DUP_STATE_H

#include "copy/state.h"
#include "level.h"

struct twins {
	/* Written by rtor_hold. */
	struct {
		__u64 spent_until_ns; /* see budget.h */
		__u64 bundled_bytes;
		struct range bundled; /* the latest run of segments that were bundles */
		__u32 delay_us;	      /* of the last twin */
		__u32 end;	      /* of its segment */
	} left;

	/* Written by rtor_let_go. */
	struct {
		__u64 bytes;
		__u32 count;
	} sent;

	/* Written by rtor_hear. */
	__u32 answered;

	/* Written by the algorithm. */
	struct {
		struct redundancy path;
		__u8 marks, segments_in; /* the socket's totals, at the last ACK */
		__u8 all_answered;	 /* ACKs in a row with twins about, and none missing */
		__u8 of_burst;	   /* segments that are acknowledged, of one that is not yet */
		__u32 written_off; /* twins that the brake has been told of as lost */
		__u32 hidden;	   /* losses */
	} judged;
};

static inline __s32 unanswered(const struct twins *twins)
{
	return twins->sent.count - twins->answered - twins->judged.written_off;
}

/* Whether a segment with a twin was outstanding at the last ACK, or has left since. */
static inline bool has_twins_about(const struct copies *copies, const struct twins *twins)
{
	return range_has((struct range){ copies->judged.una, copies->left.seen_end },
			 twins->left.end - 1);
}

#endif
