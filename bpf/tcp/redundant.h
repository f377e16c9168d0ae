/* SPDX-License-Identifier: GPL-2.0 */
/* The algorithm's part in rtor_dup: it tells the policy what ACKs show, and counts the gain. */
#ifndef RTOR_TCP_REDUNDANT_H
#define RTOR_TCP_REDUNDANT_H

#include "braking.h"
#include "learning.h"
#include "state/redundancy.h"
#include "verdicts.h"

static __always_inline void follow_dup_setting(struct thin *thin)
{
	if (THIN == THIN_BY_SETTING)
		thin->wants_dup = !!setting(RTOR_KEY_DUP);
}

static __always_inline void choose_dup(const struct sock *sk, struct thin *thin)
{
	if (THIN == THIN_ALWAYS)
		thin->wants_dup = algo_of(probe_field(inet_csk(sk), icsk_ca_ops)) == ALGO_DUP;
	follow_dup_setting(thin);
}

__noinline int rtor_follow_path(struct redundancy *state, const struct news *news,
				enum rtor_counter reason)
{
	bool was_banned;

	if (!state || !news)
		return 0;
	if (news->is_braked && means_of(state, news->linger, news->always))
		count(reason);
	was_banned = state->ban_left;
	follow_path(state, news);
	if (state->ban_left && !was_banned)
		count(RTOR_DUP_BUNDLES_STOPPED);
	return 0;
}

static __always_inline void count_hidden(struct copy_state *state, __u32 losses)
{
	state->hidden += losses;
	count_by(RTOR_DUP_HIDDEN, losses);
	count_by(RTOR_DUP_SAVED_US, (__u64)losses * state->twin_saving_us);
}

/*
 * A twin draws no DSACK if it is lost, or its original, or its ACK. That is too little to cut a
 * window for, but enough for the brake, which each of the three pays as a packet.
 */
static __always_inline void report_twins(struct copy_state *state, const struct ack *ack)
{
	const __s32 missing = state->unanswered - (__s32)(ack->packets_out + ack->segments);

	state->answered =
		has_twins_about(state) && missing <= 0 ? at_most(state->answered + 1, 0xff) : 0;
	if (has_twins_about(state))
		rtor_brake_on_delivery(state->way, 2 * ack->segments, bpf_ktime_get_ns());
	if (missing <= 0)
		return;
	__sync_fetch_and_add(&state->unanswered, -missing);
	rtor_brake_on_loss(state->way, missing);
}

/*
 * Redundancy cannot help a message that waits for the window, so a hidden loss is to leave room for
 * what is in flight.
 */
static __always_inline __u32 window_needed(const struct sock *sk, const struct thin *thin)
{
	return thin->wants_dup ? tcp_sk(sk)->packets_out + SEGMENTS_OF_A_BURST : 0;
}

/* A copy's loss starts the redundancy at once. A twin is overtaken too often for that. */
__noinline int rtor_redundant_ack(struct copy_state *state, const struct ack *ack,
				  const struct findings *found, bool meets_queue)
{
	enum rtor_counter reason = meets_queue ? RTOR_DUP_PAUSED_QUEUE : RTOR_DUP_PAUSED_LOSS;
	struct news news;

	if (!state || !ack || !found)
		return 0;
	report_twins(state, ack);
	if (found->hidden)
		count_hidden(state, found->hidden);
	if ((__u8)ack->delivered_ce != state->marks) {
		state->marks = ack->delivered_ce;
		reason = RTOR_DUP_PAUSED_ECN;
		rtor_brake_on_queue(state->way);
	}
	news = (struct news){
		.delivered = ack->delivered,
		.covered = ack->segments,
		.outstanding = ack->packets_out,
		.losses = found->losses + (found->copies && found->verdict == ORIGINAL_LOST),
		.was_bundled = state->bundled_from != state->bundled_end &&
			       ack->snd_nxt - state->bundled_end <= FEW_BYTES,
		.in_recovery = ack->ca_state >= TCP_CA_Recovery,
		.is_braked = !rtor_brake_allows(state->way, FOR_PRECAUTION),
		.linger = setting(RTOR_KEY_DUP_LINGER),
		.always = setting(RTOR_KEY_DUP_ALWAYS),
	};
	rtor_follow_path(&state->redundancy, &news, reason);
	return 0;
}

#endif
