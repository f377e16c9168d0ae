/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Repair by held copies, which bpf/copy sends behind the kernel's back. The algorithm gives the
 * hook its orders, judges what came of them, and tells the base algorithm of the losses that they
 * hide.
 */
#ifndef RTOR_REPAIR_COPIES_H
#define RTOR_REPAIR_COPIES_H

#include "dup/answers.h"
#include "hooked.h"
#include "kernel/base.h"
#include "thin/least_window.h"

/* The hook sees the end of nearly every write. If it misses two, it is gone or off the route. */
static __always_inline bool hook_is_gone(const struct tcp_sock *tp, struct copies *copies)
{
	const __u32 seen_end = copies->left.seen_end;
	struct judgement *judged = &copies->judged;
	const bool missed_before = after(judged->missed_end, seen_end);

	if (tp->snd_nxt != tp->write_seq)
		return false;
	if (!after(tp->snd_una - 1, seen_end))
		judged->missed_end = seen_end;
	else if (!missed_before)
		judged->missed_end = tp->snd_nxt;
	return missed_before && after(tp->snd_una, judged->missed_end) &&
	       after(judged->missed_end, seen_end);
}

/* For each ACK. Returns NULL unless the connection leaves by a hook. */
static __always_inline struct hooked *follow_hook(const struct sock *sk, bool is_wanted)
{
	struct hooked *hooked = hooked_of(sk);

	if (!hooked || (is_wanted && !hook_is_gone(tcp_sk(sk), &hooked->copies)))
		return hooked;
	hooked_forget(sk);
	return NULL;
}

/* What the kernel does for a tail loss probe that made up for a loss. BBR takes no notice. */
static __always_inline void cut_window(struct sock *sk, __u32 cwnd_at_loss, bool has_dup)
{
	struct tcp_sock *tp = tcp_sk(sk);
	__u32 least;

	if (base_is_bbr())
		return;
	tp->snd_cwnd = at_most(tp->snd_cwnd, cwnd_at_loss);
	least = least_window_of(sk, least_full_segments(has_dup), tp->snd_cwnd,
				has_dup ? tp->packets_out + SEGMENTS_OF_A_BURST : 0);
	tp->snd_ssthresh = keep_ssthresh(base_ssthresh(sk), least);
	tp->snd_cwnd_cnt = 0;
	tp->snd_cwnd = at_most(tp->snd_cwnd, tp->snd_ssthresh);
}

__noinline int rtor_weigh_ack(struct hooked *hooked, struct ack *ack, struct findings *found,
			      struct resends *ours, __u32 covered_us)
{
	struct copies *copies;

	if (!hooked || !ack || !found || !ours)
		return 0;
	copies = &hooked->copies;
	if (copies->judged.suspicion.is_open)
		rtor_settle(copies, ack, found, ours, covered_us);
	if (copies->sent.copies != copies->judged.acked)
		rtor_judge_copies(copies, ack, found, ours);

	/* What arrived before any copy may have been the original, or its twin. */
	if (!found->copies && has_twins_about(copies, &hooked->twins)) {
		rtor_judge_twins(copies, &hooked->twins, ack, found);
		found->excused += ours->count;
		ack->latency_us = latency_from_twin_us(&hooked->twins, ack);
	}
	if (found->verdict == ORIGINAL_LOST || found->verdict == UNDECIDED)
		rtor_suspect(copies, ack, found, ours);
	if (!ours->count)
		ours->is_unsure = copies->judged.suspicion.is_open;
	copies->judged.overtaken -= !!copies->judged.overtaken;
	return 0;
}

/* For an ACK of new data. */
static __always_inline void copies_explain(struct sock *sk, struct repair *repair,
					   struct hooked *hooked, struct thin *thin,
					   struct ack *ack, struct resends *ours)
{
	struct judgement *judged = &hooked->copies.judged;
	const __u32 sooner_us = hooked->copies.sent.sooner_us;
	struct findings found = start_findings(sk);

	rtor_weigh_ack(hooked, ack, &found, ours, covered_us(&thin->estimator));
	if (ours->count)
		claim(&thin->gain, ours->count, sooner_us - judged->claimed_us);
	if (ours->count || judged->acked == hooked->copies.sent.copies)
		judged->claimed_us = sooner_us;
	if (repair->wants.dup || hooked->twins.judged.all_answered)
		dup_on_ack(sk, &hooked->copies, &hooked->twins, ack, &found, repair->meets_queue);
	if (found.cut_from && !probe_has_repaired(sk)) {
		cut_window(sk, found.cut_from, repair->wants.dup);
		judged->cut_end = ack->snd_nxt;
	}
	judged->una = ack->snd_una;
	repair->wants.has_detour = !!(judged->path | judged->suspicion.path);
}

/* One cut is enough for all that is in flight, whoever makes it. */
static __always_inline void copies_on_cut(const struct sock *sk)
{
	struct hooked *hooked = hooked_of(sk);

	if (hooked)
		hooked->copies.judged.cut_end = tcp_sk(sk)->snd_nxt;
}

/* The echo of a copy's timestamp makes the kernel undo its cut for a real loss. We then cut. */
static __always_inline void copies_on_undo(const struct sock *sk)
{
	struct hooked *hooked = hooked_of(sk);
	struct judgement *judged;

	if (!hooked)
		return;
	judged = &hooked->copies.judged;
	judged->cut_end = judged->suspicion.is_open ? judged->suspicion.seq : judged->una;
}

#endif
