/* SPDX-License-Identifier: GPL-2.0 */
/* The algorithm gathers the evidence for verdict.h, and keeps a suspicion until it is settled. */
#ifndef RTOR_COPY_EVIDENCE_H
#define RTOR_COPY_EVIDENCE_H

#include "common/maps.h"
#include "kernel/socket.h"
#include "state.h"
#include "verdict.h"

/* One late original may pass for one that was overtaken. So it takes two within so many ACKs. */
#define OVERTAKEN_ONCE 127

/* What an ACK of new data has shown. It has no padding, which the verifier would find unset. */
struct findings {
	/* Read from the socket. */
	__u32 echo_age_us; /* of the timestamp that it echoes */
	__u32 cwnd;	   /* before any recovery that is under way */
	__u32 may_rehash, ca_state, segments_in;

	/* Of the segments that it covers. */
	__u32 verdict;
	__u32 is_hidden; /* a twin or a bundle has surely made up for a loss */
	__u32 copies;	 /* that may have made up for a loss */
	__u32 excused;	 /* DSACKs that may come and prove nothing, being for yet another repeat */
	struct duplicate oldest; /* of those that were repeated */

	/* Of an earlier ACK, whose suspicion it has settled. */
	__u32 losses, hidden; /* as in struct suspicion */
	__u32 cut_from;	      /* the window that they met, unless it has been cut for them */
};

static __always_inline struct findings start_findings(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (struct findings){
		.echo_age_us = echo_age_us(tp),
		.cwnd = ca_state(sk) >= TCP_CA_CWR ? tp->prior_cwnd : tp->snd_cwnd,
		.may_rehash = sk->sk_txrehash,
		.ca_state = ca_state(sk),
		.segments_in = tp->data_segs_in,
	};
}

/* If ACKs return by another device, the ingress program hears nothing, and the kernel all. */
static __always_inline bool comes_with_dsack(const struct copies *copies, const struct ack *ack)
{
	if (!copies->heard.dsacks)
		return ack->duplicates;
	return copies->heard.ack - ack->snd_una <= ack->snd_nxt - ack->snd_una;
}

static __always_inline struct answer read_answer(const struct copies *copies, const struct ack *ack,
						 const struct findings *found)
{
	return (struct answer){
		.echo_age_us = copies->sent.has_old_clock ? NO_ECHO : found->echo_age_us,
		.least_rtt_us = ack->least_rtt_us,
		.wait_us = copies->orders.wait_us,
		.has_dsack = comes_with_dsack(copies, ack),
		.was_resent = ack->resent | ack->in_recovery,
		.fills_hole = ack->saw_hole,
	};
}

__noinline int rtor_judge(const struct answer *answer)
{
	return answer ? judge(answer) : NOT_JUDGED;
}

__noinline __u32 rtor_take_acked_copies(struct copies *copies, __u32 snd_una,
					struct duplicate *oldest)
{
	return copies && oldest ? take_acked_copies(&copies->duplicates, snd_una, oldest) : 0;
}

/* While copies are unacknowledged. */
__noinline int rtor_judge_copies(struct copies *copies, const struct ack *ack,
				 struct findings *found, struct resends *ours)
{
	struct answer answer;

	if (!copies || !ack || !found || !ours)
		return 0;
	ours->count = rtor_take_acked_copies(copies, ack->snd_una, &found->oldest);
	if (!after(copies->sent.copied_end, ack->snd_una))
		copies->judged.acked = copies->sent.copies;

	/* A copy that left while its ACK was being processed has nothing to do with this one. */
	if (!after(found->oldest.range.end, copies->judged.una))
		ours->count = 0;
	if (!ours->count)
		return 0;
	answer = read_answer(copies, ack, found);
	answer.first_age_us = ack->at_us - found->oldest.at_us;
	answer.age_us = ours->latency_us = answer.first_age_us + found->oldest.waited_us;
	answer.last_age_us = at_most(ack->at_us - copies->sent.at_us, answer.first_age_us);
	answer.is_alone = !after(ack->snd_una, copies->sent.copied_end);
	found->excused = !!answer.was_resent;
	found->verdict = ours->verdict = rtor_judge(&answer);
	found->copies = found->verdict == ORIGINAL_ARRIVED ? 0 : ours->count;
	ours->last_age_us = answer.last_age_us;
	ours->is_unsure = found->verdict == UNDECIDED || !(answer.fills_hole || has_echo(&answer));
	return 0;
}

/* It was not cleared in time. */
static __always_inline void confirm(struct judgement *judged, const struct ack *ack,
				    struct findings *found)
{
	const struct suspicion *open = &judged->suspicion;
	const bool moves = open->losses && open->wants_new_path && open->path == judged->path;

	found->losses = open->losses;
	found->hidden = open->hidden;
	if (open->losses &&
	    !range_has((struct range){ open->seq, ack->snd_nxt }, judged->cut_end - 1))
		found->cut_from = open->cwnd;
	judged->path = open->path + moves;
	count_by(RTOR_COPY_DETOURS, moves);
	count_by(RTOR_COPY_LOSS_EVENTS, open->losses);
}

/* While a suspicion is open. Until its recovery is over, the kernel may yet undo its cut. */
__noinline int rtor_settle(struct copies *copies, const struct ack *ack, struct findings *found,
			   struct resends *ours, __u32 covered_us)
{
	struct suspicion *open;

	if (!copies || !ack || !found || !ours)
		return 0;
	open = &copies->judged.suspicion;
	if (!copies->heard.dsacks)
		open->cleared_at -= ack->duplicates;
	if (is_cleared(copies)) {
		ours->cleared_count = open->copies;
		ours->cleared_us = open->latency_us;
		if (!open->latency_us)
			copies->judged.overtaken =
				at_most(copies->judged.overtaken + OVERTAKEN_ONCE, 0xff);
	} else if (ack->at_us - open->at_us >= covered_us && found->ca_state <= TCP_CA_Disorder) {
		confirm(&copies->judged, ack, found);
	} else {
		return 0;
	}
	open->is_open = false;
	return 0;
}

/* One suspicion is open at a time. Further losses meanwhile stand or fall with it. */
__noinline int rtor_suspect(struct copies *copies, const struct ack *ack,
			    const struct findings *found, const struct resends *ours)
{
	struct suspicion *open;
	bool is_lost;

	if (!copies || !ack || !found || !ours)
		return 0;
	open = &copies->judged.suspicion;
	is_lost = found->verdict == ORIGINAL_LOST;
	if (!open->is_open || (is_lost && !open->losses))
		*open = (struct suspicion){
			.seq = found->oldest.range.seq,
			.at_us = ack->at_us,
			.latency_us = ours->latency_us,
			.cwnd = found->cwnd,
			.cleared_at = copies->heard.suspect_dsacks + found->excused + 1,
			.is_open = true,
			.copies = at_most(found->copies, 0xff),
			.path = current_path(copies),
		};
	open->losses += is_lost;
	open->hidden += found->is_hidden;

	/* Without SACK no DSACK could call the move off. */
	if (found->copies && found->oldest.sent > 1 && found->may_rehash == 1 && ack->has_sack) {
		open->path = found->oldest.path;
		open->wants_new_path = true;
	}
	return 0;
}

#endif
