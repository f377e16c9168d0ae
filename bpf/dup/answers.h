/* SPDX-License-Identifier: GPL-2.0 */
/* The algorithm's part in rtor_dup: what ACKs show of twins and bundles, and what follows. */
#ifndef RTOR_DUP_ANSWERS_H
#define RTOR_DUP_ANSWERS_H

#include "brake/brake.h"
#include "common/events.h"
#include "copy/evidence.h"
#include "maps.h"
#include "state.h"
#include "thin/gain.h"
#include "thin/peers.h"
#include "thin/sizes.h"

__noinline int rtor_was_repeated(const struct copies *copies, __u32 byte)
{
	return copies && was_repeated(&copies->duplicates, byte);
}

/* With twins about. If DSACKs come back at all, a bundle that draws none has filled a hole. */
__noinline int rtor_judge_twins(const struct copies *copies, const struct twins *twins,
				const struct ack *ack, struct findings *found)
{
	struct answer answer;
	__u32 delay_us;
	bool is_bundle;

	if (!copies || !twins || !ack || !found)
		return 0;
	answer = read_answer(copies, ack, found);
	is_bundle = range_has(twins->left.bundled, ack->snd_una - 1);
	answer.is_alone = ack->segments == 1;

	/* With a hole, a DSACK is for a neighbour, whose twin the peer has joined to this one. */
	answer.has_dsack &= !ack->saw_hole;
	answer.fills_hole |= is_bundle;
	answer.overtakes = copies->judged.overtaken / (OVERTAKEN_ONCE + 1);

	/* The next segment's bundle may have left before the twin. */
	found->excused = is_bundle && !answer.is_alone && ack->gap_us < twins->left.delay_us;
	delay_us = found->excused ? ack->gap_us : twins->left.delay_us;
	answer.age_us = ack->latency_us;
	answer.first_age_us = answer.last_age_us = ack->latency_us - delay_us;
	found->oldest.range.seq = copies->judged.una;
	if (copies->heard.dsacks && !answer.was_resent && ack->latency_us > delay_us &&
	    rtor_was_repeated(copies, copies->judged.una))
		found->verdict = rtor_judge(&answer);

	/* The peer's data may have stood in for a lost DSACK, unless that had no time to leave. */
	found->is_hidden =
		found->verdict == ORIGINAL_LOST &&
		(answer.fills_hole || (__u8)found->segments_in == twins->judged.segments_in ||
		 answer.first_age_us <= ack->least_rtt_us + TIMESTAMP_US);
	return 0;
}

/* A held copy's wait counts from the twin, so a late ACK is timed from there too. */
static __always_inline __u32 latency_from_twin_us(const struct twins *twins, const struct ack *ack)
{
	const __u32 late_us = ack->latency_us - at_most(ack->least_rtt_us, ack->latency_us);

	return ack->latency_us - at_most(late_us, twins->left.delay_us);
}

/*
 * A twin draws no DSACK if it is lost, or its original, or its ACK. That is too little to cut a
 * window for, but enough for the brake, which each of the three pays as a packet. No answer to a
 * burst's twins is due before the whole burst has been acknowledged.
 */
static __always_inline void report_twins(const struct copies *copies, struct twins *twins,
					 const struct ack *ack)
{
	const __u32 not_due = twins->judged.of_burst + ack->segments;
	const __s32 missing = unanswered(twins) - (__s32)(ack->packets_out + not_due);
	const bool are_about = has_twins_about(copies, twins);

	twins->judged.of_burst =
		ack->packets_out && !ack->gap_us ? at_most(not_due, INITIAL_WINDOW) : 0;
	twins->judged.all_answered =
		are_about && missing <= 0 ? at_most(twins->judged.all_answered + 1, 0xff) : 0;
	if (are_about)
		rtor_brake_on_delivery(copies->left.way, 2 * ack->segments, bpf_ktime_get_ns());
	if (missing <= 0)
		return;
	twins->judged.written_off += missing;
	rtor_brake_on_loss(copies->left.way, missing);
}

/* Every segment in flight has had a twin, and none of the last has gone unanswered. */
static __always_inline bool answers_twin(const struct twins *twins, const struct ack *ack)
{
	return twins->judged.all_answered > ack->packets_out + 1;
}

/* Returns the saving, which takes each loss to be repaired by its twin. */
__noinline __u32 rtor_count_hidden(const struct copies *copies, struct twins *twins, __u32 losses,
				   __u32 lone)
{
	struct early ours = { .lone = lone };
	__u32 saved_us;

	if (!copies || !twins)
		return 0;
	ours.age_us = ours.wait_us = twins->left.delay_us;
	twins->judged.hidden += losses;
	count_by(RTOR_DUP_HIDDEN, losses);
	saved_us = losses * rtor_saving_us(copies->socket, copies->orders.stock_floor_us,
					   &copies->orders.pace, &ours);
	count_by(RTOR_DUP_SAVED_US, saved_us);
	return saved_us;
}

/* Only a loss that starts redundancy counts, so none that comes with congestion. */
static __always_inline void tell_neighbours(__u32 way, const struct redundancy *path,
					    const struct news *news)
{
	struct neighbours *others = neighbours_of(way);

	if (others && path->since_loss == 1)
		*others = (struct neighbours){ news->linger, clock_ms() / 1000 };
	else if (others && others->left)
		others->left = counted_down(at_most(others->left, 0xffff), news->delivered);
}

/* @reason is the counter for a pause that begins now. */
__noinline int rtor_dup_on_ack(const struct copies *copies, struct twins *twins,
			       const struct ack *ack, __u32 losses, enum rtor_counter reason)
{
	struct redundancy *path;
	struct news news;
	bool was_banned;

	if (!copies || !twins || !ack)
		return 0;
	report_twins(copies, twins, ack);
	news = (struct news){
		.delivered = ack->segments,
		.were_large = ack->snd_una - copies->judged.una > ack->segments * SMALL_SEGMENT,
		.outstanding = ack->packets_out,
		.losses = losses,
		.was_bundled =
			twins->left.bundled.seq != twins->left.bundled.end &&
			ack->snd_nxt - twins->left.bundled.end <= THIN_SEGMENTS * LARGEST_BUNDLE,
		.in_recovery = ack->in_recovery,
		.is_braked = !rtor_brake_allows(copies->left.way, FOR_PRECAUTION),
		.linger = setting(RTOR_KEY_DUP_LINGER),
		.always = setting(RTOR_KEY_DUP_ALWAYS),
	};
	path = &twins->judged.path;
	if (news.is_braked && level_of(path, news.linger, news.always))
		count(reason);
	was_banned = path->ban_left;
	follow_losses(path, &news);
	tell_neighbours(copies->left.way, path, &news);
	if (path->ban_left && !was_banned)
		count(RTOR_DUP_BUNDLES_STOPPED);
	return 0;
}

/*
 * A loss that a copy or the kernel has repaired starts the redundancy at once. A twin is overtaken
 * too often for that.
 */
static __always_inline void dup_on_ack(const struct sock *sk, const struct copies *copies,
				       struct twins *twins, const struct ack *ack,
				       const struct findings *found, bool meets_queue)
{
	const bool was_repaired =
		(found->copies && found->verdict == ORIGINAL_LOST) || ack->resent > ack->duplicates;
	enum rtor_counter reason = meets_queue ? RTOR_DUP_PAUSED_QUEUE : RTOR_DUP_PAUSED_LOSS;

	if (found->hidden) {
		const __u32 saved_us =
			rtor_count_hidden(copies, twins, found->hidden, !ack->packets_out);

		if (somebody_listens())
			emit(sk, EVENT_RETRANSMIT, DETAIL_TWIN, 0, saved_us);
	}
	twins->judged.segments_in = found->segments_in;
	if ((__u8)tcp_sk(sk)->delivered_ce != twins->judged.marks) {
		twins->judged.marks = tcp_sk(sk)->delivered_ce;
		reason = RTOR_DUP_PAUSED_ECN;
		rtor_brake_on_queue(copies->left.way);
	}
	rtor_dup_on_ack(copies, twins, ack, found->losses + was_repaired, reason);
}

#endif
