/* SPDX-License-Identifier: GPL-2.0 */
/* The algorithm's part in rtor_dup: it tells the policy what ACKs show, and counts the gain. */
#ifndef RTOR_TCP_REDUNDANT_H
#define RTOR_TCP_REDUNDANT_H

#include "braking.h"
#include "learning.h"
#include "policy/copy_verdict.h"
#include "state/redundancy.h"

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

/*
 * A peer that delays a bundle's ACK sends it when the twin arrives, with one DSACK for both. So if
 * a bundle's own ACK came that late with a DSACK, and no other has followed in time, that one
 * counts twice. A lost bundle cannot look like this, as its twin is then no duplicate.
 */
static __always_inline void note_possible_merge(struct copy_state *state, const struct ack *ack,
						bool is_late_with_dsack)
{
	const __u32 into_run = ack->snd_una - 1 - state->bundled_from;

	state->may_have_merged = is_late_with_dsack && ack->lone &&
				 into_run < state->bundled_end - state->bundled_from;
	state->merged_unless = duplicates_of(state, ack->dsack_dups);
	state->merged_at_us = ack->at_us;
}

/* For an ACK of new data, which settles that question about the one before. */
static __always_inline struct totals totals_at_ack(struct copy_state *state, const struct ack *ack)
{
	const bool has_merged = state->may_have_merged && state->heard == state->merged_unless &&
				ack->at_us - state->merged_at_us > state->twin_us;

	state->may_have_merged = false;
	state->merged += has_merged;
	state->heard += has_merged;
	return totals_of(state, ack->total_retrans, ack->dsack_dups);
}

/* The ACK that makes a verdict due can bring the DSACK of a later twin or bundle. */
static __always_inline struct totals totals_to_judge(const struct copy_state *state,
						     struct totals now)
{
	if (now.extras != state->ledger.due.extras)
		now.duplicates = state->heard;
	return now;
}

/* Twins and bundles pay the brake as other packets do, and take a token only if they are lost. */
static __always_inline bool is_braked(const struct copy_state *state, const struct news *news,
				      bool is_marked)
{
	if (is_marked)
		rtor_brake_on_queue(state->way);
	if (news->has_verdict && news->extras) {
		rtor_brake_on_delivery(state->way, news->judged, bpf_ktime_get_ns());
		rtor_brake_on_loss(state->way, news->losses - at_most(news->paid, news->losses));
	}
	return !rtor_brake_allows(state->way, FOR_PRECAUTION);
}

__noinline int rtor_follow_path(struct redundancy *state, const struct news *news,
				enum rtor_counter reason)
{
	bool was_banned;

	if (!state || !news)
		return 0;
	if (news->is_braked && news->extras && !state->pause_left)
		count(reason);
	was_banned = state->ban_left;
	follow_path(state, news);
	if (state->ban_left && !was_banned)
		count(RTOR_DUP_BUNDLES_STOPPED);
	return 0;
}

/* A verdict cannot tell a lost original from a lost twin, but only the first makes an ACK late. */
static __always_inline void count_hidden(struct copy_state *state, __u32 losses)
{
	const __u32 hidden = at_most(losses, state->late_acks);

	state->late_acks = 0;
	if (!hidden)
		return;
	state->hidden += hidden;
	count_by(RTOR_DUP_HIDDEN, hidden);
	count_by(RTOR_DUP_SAVED_US, (__u64)hidden * state->twin_saving_us);
}

static __always_inline void complete_news(struct news *news, struct copy_state *state,
					  const struct ack *ack)
{
	news->delivered = ack->delivered;
	news->covered = ack->segments;
	news->outstanding = ack->packets_out;
	news->is_braked = is_braked(state, news, (__u8)ack->delivered_ce != state->marks);
	news->was_bundled = state->bundled_from != state->bundled_end &&
			    ack->snd_nxt - state->bundled_end <= FEW_BYTES;
	news->in_recovery = ack->ca_state >= TCP_CA_Recovery;
	news->linger = setting(RTOR_KEY_DUP_LINGER);
	news->always = setting(RTOR_KEY_DUP_ALWAYS);
	state->marks = ack->delivered_ce;
}

/* A held copy's wait counts from the twin, so a late ACK is timed from there too. */
static __always_inline __u32 latency_from_twin_us(const struct copy_state *state,
						  const struct ack *ack)
{
	const __u32 late_us = ack->latency_us - at_most(ack->least_rtt_us, ack->latency_us);

	return ack->latency_us - (has_extras_about(state) ? at_most(late_us, state->twin_us) : 0);
}

/*
 * Redundancy cannot help a message that waits for the window, so a hidden loss is to leave room for
 * what is in flight.
 */
static __always_inline __u32 window_needed(const struct sock *sk, const struct thin *thin)
{
	return thin->wants_dup ? tcp_sk(sk)->packets_out + SEGMENTS_OF_A_BURST : 0;
}

/* @news comes with what the ledger has to say. */
__noinline int rtor_redundant_ack(struct copy_state *state, const struct ack *ack,
				  struct news *news, bool meets_queue)
{
	enum rtor_counter reason = meets_queue ? RTOR_DUP_PAUSED_QUEUE : RTOR_DUP_PAUSED_LOSS;
	bool is_late, has_dsack;

	if (!state || !ack || !news)
		return 0;
	if ((__u8)ack->delivered_ce != state->marks)
		reason = RTOR_DUP_PAUSED_ECN;
	complete_news(news, state, ack);
	rtor_follow_path(&state->redundancy, news, reason);
	if (news->has_verdict)
		count_hidden(state, news->losses);

	is_late = ack->latency_us > ack->least_rtt_us + state->twin_us / 2;
	has_dsack = duplicates_of(state, ack->dsack_dups) != state->heard;
	state->late_acks += news->extras && is_late && (!has_dsack || ack->spread_us);
	note_possible_merge(state, ack, is_late && has_dsack);
	return 0;
}

#endif
