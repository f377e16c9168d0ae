/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How much redundancy a stream gets, as pure functions.
 *
 * There are two means. A twin is a second copy of a segment, sent a little after it. A bundle is a
 * segment that also carries the unacknowledged data before it. A stream climbs as far as its path
 * gives it reason to:
 *
 *	no loss for a long while		nothing
 *	a path that is not known yet		twins
 *	a recent loss				twins, and bundles with the previous segment
 *	several segments lost in a row		twins, and bundles with all that is unacknowledged
 *
 * Redundancy cannot help against congestion, and adds to it. So it pauses on an ECN mark, on a
 * queue, and on much more loss than the last pause saw. Pauses that follow each other double.
 */
#ifndef RTOR_POLICY_REDUNDANCY_H
#define RTOR_POLICY_REDUNDANCY_H

#include <internal/redundancy.h>
#include <stdbool.h>

#include "bounded.h"

/* Half a full segment on Ethernet, so that two fit into one. */
#define SMALL_SEGMENT 730

/* An unknown path gets twins for so many segments: 3% more bytes in the first thousand. */
#define SEGMENTS_ON_TRUST 32

/* With twins each segment draws an ACK, so one for this many follows several losses in a row. */
#define SEGMENTS_OF_A_BURST 3

/* PIE's target (RFC 8033). Less than this is usual on Wi-Fi. */
#define QUEUE_US 15000
#define SLOW_ACKS_OF_A_QUEUE 4

#define FIRST_PAUSE 128
#define MOST_PAUSES 7
#define CALM_SEGMENTS 512
#define BAN_SEGMENTS 4096

/* For so long, the loss during a pause is taken for the path's own. */
#define OWN_LOSS_SEGMENTS 16384

/*
 * The allowance is for a path that loses one packet in ten. Each loss of a segment or its twin
 * leaves one DSACK missing, and that of a bundle two. No verdict adds more than a quarter of the
 * limit, as one outage says nothing about our share in it.
 */
#define ONE_LOSS 1024
#define ALLOWED_LOSS (ONE_LOSS / 10)
#define EXCESS_LIMIT (6 * ONE_LOSS)

enum means {
	MEANS_NONE,
	MEANS_TWINS,
	MEANS_BUNDLE_LAST,
	MEANS_BUNDLE_ALL,
};

enum retreat {
	RETREAT_NONE,
	RETREAT_MARK,
	RETREAT_QUEUE,
	RETREAT_LOSS,
	RETREAT_BUNDLES, /* only these stop */
};

/* What an ACK of new data brings. It has no padding, which the verifier would find unset. */
struct news {
	__u32 delivered; /* segments, since the last news */
	__u32 covered;	 /* by this ACK alone */
	__u32 extras;	 /* twins and bundles that were awaiting a verdict */
	__u32 has_verdict;
	__u32 losses;	/* that it has found */
	__u32 queue_us; /* by how much the ACK was late, even for the answer to a twin */
	__u32 resent;	/* copies and retransmissions, which make that mean nothing */
	__u32 marks;
	__u32 was_bundled;
	__u32 in_recovery;
	__u32 linger; /* the setting dup_linger */
};

static inline enum means means_of(const struct redundancy *state, __u32 linger, bool always)
{
	const bool is_lossy =
		state->history.has_lost && state->history.clean < at_most(linger, 0xffff);

	if (state->pause_left)
		return MEANS_NONE;
	if (!is_lossy && !always)
		return state->history.clean < at_most(linger, SEGMENTS_ON_TRUST) ? MEANS_TWINS :
										   MEANS_NONE;
	if (state->ban_left)
		return MEANS_TWINS;
	return state->deep_left ? MEANS_BUNDLE_ALL : MEANS_BUNDLE_LAST;
}

/* Long enough to miss the burst that took the original, but far sooner than a held copy. */
static inline __u32 twin_delay_us(__u32 setting_us, __u32 least_rtt_us)
{
	return at_most(least_rtt_us / 4, setting_us);
}

static inline __u16 counted_down(__u16 left, __u32 by)
{
	return left - at_most(by, left);
}

static inline __u32 pause_length(const struct redundancy *state)
{
	return FIRST_PAUSE << at_most(state->pauses, MOST_PAUSES) >> 1;
}

static inline void count_segments(struct redundancy *state, const struct news *news)
{
	if (state->pause_left && !news->extras)
		state->pause_losses = at_most(state->pause_losses + news->losses, 0xffff);
	state->calm = state->pause_left ? 0 : at_most(state->calm + news->delivered, 0xffff);
	state->pause_left = counted_down(state->pause_left, news->delivered);
	state->ban_left = counted_down(state->ban_left, news->delivered);
	state->deep_left = news->extras && news->covered >= SEGMENTS_OF_A_BURST ?
				   at_most(news->linger, 0xffff) :
				   counted_down(state->deep_left, news->delivered);
	state->history.clean = at_most(state->history.clean + news->delivered, 0xffff);
	if (news->losses || news->in_recovery)
		state->history = (struct loss_history){ .has_lost = true };
}

static inline bool meets_queue(struct redundancy *state, const struct news *news)
{
	if (!news->resent)
		state->slow_acks = news->queue_us > QUEUE_US ? state->slow_acks + 1 : 0;
	return state->slow_acks >= SLOW_ACKS_OF_A_QUEUE;
}

/* A cumulative sum (Page, 1954) of the losses beyond those that the path has without us. */
static inline bool loses_too_much(struct redundancy *state, const struct news *news)
{
	const __u32 own_loss = state->calm < OWN_LOSS_SEGMENTS ?
				       state->pause_losses * ONE_LOSS / pause_length(state) :
				       0;
	const __u64 allowed =
		(__u64)state->unjudged * (ALLOWED_LOSS + own_loss) * (2 + news->was_bundled);
	const __u64 sum = state->excess + (__u64)news->losses * ONE_LOSS;

	if (news->has_verdict) {
		state->excess = at_most(sum > allowed ? sum - allowed : 0,
					state->excess + EXCESS_LIMIT / 4);
		state->unjudged = 0;
	}
	state->unjudged = at_most(state->unjudged + news->delivered, 0xffff);
	return state->excess >= EXCESS_LIMIT;
}

/* Bundles are the first suspects: a path may drop them, and a peer may not report each. */
static inline enum retreat reason_to_retreat(struct redundancy *state, const struct news *news)
{
	if (news->marks)
		return RETREAT_MARK;
	if (!news->extras)
		return RETREAT_NONE;
	if (meets_queue(state, news))
		return RETREAT_QUEUE;
	if (!loses_too_much(state, news))
		return RETREAT_NONE;
	return news->was_bundled && !state->ban_left ? RETREAT_BUNDLES : RETREAT_LOSS;
}

static inline enum retreat follow_path(struct redundancy *state, const struct news *news)
{
	enum retreat retreat;

	count_segments(state, news);
	retreat = state->pause_left ? RETREAT_NONE : reason_to_retreat(state, news);
	if (!retreat)
		return retreat;
	state->excess = state->unjudged = state->slow_acks = 0;
	if (retreat == RETREAT_BUNDLES) {
		state->ban_left = BAN_SEGMENTS;
		return retreat;
	}
	state->pauses = state->calm < CALM_SEGMENTS ? at_most(state->pauses + 1, MOST_PAUSES) : 1;
	state->pause_left = pause_length(state);
	state->pause_losses = 0;
	return retreat;
}

#endif
