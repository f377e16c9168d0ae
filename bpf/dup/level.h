/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How much redundancy a stream gets, as pure functions.
 *
 * A twin is a second copy of a segment, sent a little after it. A bundle is a
 * segment that also carries the unacknowledged data before it. A stream climbs as far as its path
 * gives it reason to:
 *
 *	no loss, or none for a long while	nothing
 *	a recent loss				twins, and bundles with the previous segment
 *	several segments lost in a row		twins, and bundles with all that is unacknowledged
 *
 * Redundancy cannot help against congestion, and adds to it. So when the brake of brake/rule.h
 * comes on, a stream forgets its losses. Only one that happens after it has been off for a while
 * starts it again.
 */
#ifndef RTOR_DUP_LEVEL_H
#define RTOR_DUP_LEVEL_H

#include <stdbool.h>

#include "common/bounded.h"

/* The largest that becomes a bundle: half a full segment on Ethernet, so that two fit into one. */
#define SMALL_SEGMENT 730

/* With twins each segment draws an ACK, so one for this many follows several losses in a row. */
#define SEGMENTS_OF_A_BURST 3

/* In a crowd, the brake can go off and on between two ACKs of one stream. So many show it off. */
#define CALM_SEGMENTS 32

/* A path may drop bundles, and a peer may not report each. Twins alone then get their turn. */
#define BAN_SEGMENTS 4096

enum level {
	LEVEL_NONE,
	LEVEL_TWINS,
	LEVEL_BUNDLE_LAST,
	LEVEL_BUNDLE_ALL,
};

/* What is known of a connection's path. All of these count segments. */
struct redundancy {
	__u16 since_loss; /* from 1, and up to its largest; 0 if none is known */
	__u16 deep_left;  /* that carry all unacknowledged data, and not only the last segment's */
	__u16 ban_left;	  /* without bundles */
	__u16 pause_left; /* without any redundancy */
	__u16 steady;	  /* delivered since twins have gone with all */
};

/* What a device's connections have lately lost, for the sake of a peer that is new. */
struct neighbours {
	__u32 left; /* segments until the last loss is forgotten */
	__u32 lost_at_s;
};

/* Enough for a short connection, and for nine in ten to lose one of their own at 2%. */
#define SEGMENTS_ON_TRUST 128

/* The since_loss that a connection to a new peer starts with. */
static inline __u16 since_loss_of_stranger(const struct neighbours *others, __u32 now_s,
					   __u32 memory_s, __u32 linger)
{
	if (!others->left || now_s - others->lost_at_s >= memory_s)
		return 0;
	return at_least(at_most(linger, 0xfffe), SEGMENTS_ON_TRUST) - SEGMENTS_ON_TRUST + 1;
}

/* What an ACK of new data brings. It has no padding, which the verifier would find unset. */
struct news {
	__u32 delivered; /* segments */
	__u32 outstanding;
	__u32 losses; /* that it has shown */
	__u32 was_bundled;
	__u32 in_recovery;
	__u32 is_braked;
	__u32 linger, always; /* the settings */
	__u32 were_large;     /* and so may have drawn one ACK without any loss */
};

static inline enum level level_of(const struct redundancy *state, __u32 linger, bool always)
{
	const bool is_lossy = state->since_loss && state->since_loss <= at_most(linger, 0xfffe);

	if (state->pause_left || !(is_lossy || always))
		return LEVEL_NONE;
	if (state->ban_left)
		return LEVEL_TWINS;
	return state->deep_left ? LEVEL_BUNDLE_ALL : LEVEL_BUNDLE_LAST;
}

/* Long enough to miss a burst that took the original, but adding at most a fifth to its way. */
static inline __u32 twin_delay_us(__u32 setting_us, __u32 least_rtt_us)
{
	return at_most(least_rtt_us / 10, setting_us);
}

static inline __u16 counted_down(__u16 left, __u32 by)
{
	return left - at_most(by, left);
}

static inline void follow_losses(struct redundancy *state, const struct news *news)
{
	/* Otherwise the ACK may be for a segment that had no twin, and for its successors. */
	const bool all_had_twins = state->steady && state->steady >= news->outstanding;

	state->steady = level_of(state, news->linger, news->always) >= LEVEL_TWINS ?
				at_most(state->steady + news->delivered, 0xffff) :
				0;
	state->ban_left = counted_down(state->ban_left, news->delivered);
	state->deep_left =
		all_had_twins && !news->were_large && news->delivered >= SEGMENTS_OF_A_BURST ?
			at_most(news->linger, 0xffff) :
			counted_down(state->deep_left, news->delivered);
	if (state->since_loss)
		state->since_loss = at_most(state->since_loss + news->delivered, 0xffff);
	state->pause_left =
		news->is_braked ? CALM_SEGMENTS : counted_down(state->pause_left, news->delivered);
	if (state->pause_left)
		state->since_loss = 0;
	else if (news->losses || news->in_recovery)
		state->since_loss = 1;
	if (news->is_braked && news->losses && news->was_bundled)
		state->ban_left = BAN_SEGMENTS;
}

#endif
