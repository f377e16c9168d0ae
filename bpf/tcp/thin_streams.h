/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The thin-stream mechanisms for TCP, and what each hook does for them. The floor under the RTO is
 * learned here. One of two files puts it into force, according to the engine, with its set_floor();
 * but on a hooked device it becomes the wait of held copies, and the engine is left out.
 */
#ifndef RTOR_TCP_THIN_STREAMS_H
#define RTOR_TCP_THIN_STREAMS_H

#include "braking.h"
#include "copied.h"
#include "copy_wait.h"
#include "idle_window.h"
#include "least_window.h"
#include "state/handshakes.h"
#include "timeouts.h"

#if ENGINE_RESENDS
#include "early_resend.h"
#else
#include "lowered_rto.h"
#endif

/* Longer bounds than this mean the same as it does, and would overflow. */
#define LONGEST_BOUND_MS 120000

static __always_inline __u32 bound_us(enum rtor_key key)
{
	__u32 ms = setting(key);

	return (ms < LONGEST_BOUND_MS ? ms : LONGEST_BOUND_MS) * 1000;
}

static __always_inline void thin_start(const struct sock *sk, struct thin *thin,
				       struct fast_path *fast)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	thin->retransmits = tp->total_retrans;
	thin->dsacks = tp->dsack_dups;
	fast->srtt = tp->srtt_us;
	if (ENGINE_LOWERS_RTO)
		thin->low_srtt_us = tp->srtt_us >> 3;
}

/* An rto_min that we did not set is the application's, which may change it at any time. */
static __always_inline void note_own_floor(const struct sock *sk, struct thin *thin)
{
	__u32 rto_min_us = jiffies_to_us(inet_csk(sk)->icsk_rto_min, host.hz);

	if (rto_min_us != (ENGINE_LOWERS_RTO ? thin->floor_us : thin->own_floor_us))
		thin->own_floor_us = thin->floor_us = rto_min_us;
}

/* Whether a resend has hidden how late the ACK would have been. A DSACK shows it needless. */
static __always_inline bool is_doubt(const struct ack *ack)
{
	if (!ack->has_sack)
		return ack->resent;
	if (!ack->has_timestamps)
		return ack->duplicates;
	return ack->resent && ack->resent <= ack->duplicates;
}

/*
 * The resends that stock TCP would not have made. With the bpf engine those are about two: in a
 * long stall both back off alike, and stock is two tries behind.
 */
static __always_inline __u8 early_resends(const struct thin *thin, const struct ack *ack)
{
	if (ENGINE_RESENDS)
		return at_most(ack->resent, thin->tries);
	return thin->floor_us < thin->own_floor_us ? at_most(ack->resent, 2) : 0;
}

/* Before the first resend. With the bpf engine, the RTO may be lower than we would like. */
static __always_inline __u32 waited_us(const struct thin *thin)
{
	const __u32 wanted_us = with_guard(covered_us(&thin->learner));

	return ENGINE_RESENDS ? wanted_us :
				at_most(recent_us(&thin->learner) + thin->floor_us, wanted_us);
}

/* After a resend the kernel times the ACK by its timestamp, which may add a millisecond. */
static __always_inline __u32 least_latency_us(const struct ack *ack)
{
	return ack->latency_us - (ack->resent && ack->latency_us > TIMESTAMP_US ? TIMESTAMP_US : 0);
}

/* Returns what teach() does. */
__noinline int rtor_take_lesson(struct thin *thin, const struct ack *ack)
{
	__u32 lost;

	if (!thin || !ack)
		return false;
	lost = ack->resent - at_most(ack->duplicates, ack->resent);
	if (lost | thin->loss_rate)
		thin->loss_rate = next_loss_rate(thin->loss_rate, ack->delivered, lost);
	if (ack->duplicates && thin->is_thin)
		count_by(RTOR_THIN_NEEDLESS, ack->duplicates);
	if (!ack->resent)
		overlap_on_ack(&thin->overlap, ack->latency_us, ack->sack_us);

	/* A thick stream's ACKs are late because of its own queue, not because of the peer. */
	return (thin->is_thin || !thin->learner.acks) &&
	       teach_of_ack(thin, ack,
			    (struct lesson){ least_latency_us(ack), ack->lone && !ack->resent,
					     is_doubt(ack), early_resends(thin, ack), !!ack->resent,
					     waited_us(thin), .spread_us = ack->spread_us });
}

__noinline int rtor_apply_learning(struct floor *floor, const struct thin *thin, bool probes)
{
	__u32 max_us = bound_us(RTOR_KEY_FLOOR_MAX_MS);

	if (!floor || !thin || !setting(RTOR_KEY_THIN_FLOOR))
		return 0;
	floor->wait_us = setting(RTOR_KEY_THIN_LEARN) ? learned_wait_us(&thin->learner) : 0;
	if (floor->wait_us && probes)
		floor->wait_us = wait_past_sack_us(&thin->overlap, floor->wait_us);
	floor->min_us = bound_us(RTOR_KEY_FLOOR_MIN_MS);
	floor->max_us = max_us < thin->own_floor_us ? max_us : thin->own_floor_us;
	return 0;
}

static __always_inline struct floor learned_floor(const struct thin *thin, bool probes)
{
	struct floor floor = { WAIT_AS_STOCK, thin->own_floor_us, thin->own_floor_us };

	rtor_apply_learning(&floor, thin, probes);
	return floor;
}

static __always_inline void choose_floor(struct sock *sk, struct thin *thin, struct fast_path *fast)
{
	struct floor floor = { WAIT_AS_STOCK, thin->own_floor_us, thin->own_floor_us };
	bool was_lowered = thin->lowered, lowers = thin->is_thin && !thin->is_copied;

	if (!lowers && !was_lowered && thin->floor_us >= thin->own_floor_us)
		return;
	if (lowers)
		floor = learned_floor(thin, !prefers_oldest(sk, thin));
	set_floor(sk, thin, fast, floor);
	if (thin->lowered != was_lowered)
		count(thin->lowered ? RTOR_FLOOR_LOWERED : RTOR_FLOOR_RAISED);
}

/* Whether there is nothing to do for as long as the ACKs stay like this one. */
static __always_inline bool is_settled(const struct thin *thin, const struct fast_path *fast)
{
	if (thin->meets_queue)
		return false;
	if (thin->is_copied)
		return !thin->awaits_verdict && thin->floor_us >= thin->own_floor_us;
	return thin->lowered &&
	       (ENGINE_RESENDS || caution_is_settled(&thin->caution, fast->two_way));
}

/* Before the first segment, so that a hook sees the connection before the engine acts on it. */
static __always_inline void thin_on_init(struct sock *sk)
{
	struct flow *flow = thin_wanted() ? flow_create(sk) : NULL;
	struct fast_path *fast = flow ? fast_path_of(sk) : NULL;
	const __u32 key = copy_key(sk);
	struct thin *thin;

	if (!flow || !fast)
		return;
	thin = &flow->thin;
	thin->wants_copies = true;
	choose_dup(sk, thin);
	if (key)
		bpf_map_delete_elem(&rtor_handshakes, &key);

	/* With Fast Open, and after a lost SYN without timestamps, there is no RTT yet. */
	if (!tcp_sk(sk)->srtt_us || tcp_sk(sk)->packets_out)
		return;
	meet_peer(sk, thin);
	thin_start(sk, thin, fast);
	note_own_floor(sk, thin);
	set_first_wait(sk, thin, learned_floor(thin, false));
	if (ENGINE_RESENDS && thin->knows_peer) {
		thin->is_thin = true;
		count(RTOR_THIN_ENTERED);
		choose_floor(sk, thin, fast);
	}
}

/* Returns whether that was all there is to do for this ACK. */
static __always_inline bool thin_fast_ack(struct sock *sk, const struct ack_sample *sample)
{
	struct fast_path *fast = fast_path_of(sk);

	if (!fast)
		return false;
	restore_idle_window(sk, fast);
	if (!fast_ack(sk, fast, sample))
		return false;
	report_delivery(sk, sample);
	return true;
}

/* For resends of our own, since the last ACK of new data. */
static __always_inline __u32 tokens_taken(const struct thin *thin, const struct copy_state *copies)
{
	if (copies)
		return (__u16)(copies->sent - copies->acked);
	return ENGINE_RESENDS ? thin->tries : 0;
}

/* Returns the flow, which it may have created. */
static __always_inline struct flow *thin_on_ack(struct sock *sk, struct flow *flow,
						const struct ack_sample *sample)
{
	bool wanted = thin_wanted(), starts = !flow || !flow->thin.own_floor_us, is_thin;
	const struct tcp_sock *tp = tcp_sk(sk);
	struct copy_state *copies;
	struct ack ack = {};
	struct fast_path *fast;
	struct thin *thin;

	if (THIN == THIN_NEVER || (starts && (!wanted || !tp->srtt_us || in_handshake(sk))))
		return flow;
	flow = flow ?: flow_create(sk);
	fast = fast_path_of(sk);
	if (!flow || !fast)
		return flow;
	thin = &flow->thin;
	if (starts) {
		thin_start(sk, thin, fast);
		choose_dup(sk, thin);
	}
	note_own_floor(sk, thin);
	copies = follow_hook(sk, thin, wanted);

	catch_up(thin, fast);
	report_delivery(sk, sample);
	report_queue(sk, thin, copies, sample);
	if (sample->pkts_acked) {
		gain_on_ack(sk, thin, sample);
		follow_pace(sk, thin, fast, sample);
		read_ack(&ack, sk, thin, fast, sample);
		report_losses(sk, &ack, tokens_taken(thin, copies));
		if (copies ? copied_on_ack(sk, thin, copies, &ack) : rtor_take_lesson(thin, &ack))
			remember_peer(sk, thin);
		thin->retransmits = tp->total_retrans;
		thin->dsacks = tp->dsack_dups;
		return_options(sk, thin);
	}
#if ENGINE_RESENDS
	if (sample->pkts_acked)
		thin->bundle = BUNDLE_NONE;
	else if (thin->bundle)
		judge_bundle(sk, thin, fast);
#endif
	thin->probe_repaired = probe_has_repaired(sk);

	is_thin = wanted && thin_now(sk, thin);
	if (is_thin != thin->is_thin)
		count(is_thin ? RTOR_THIN_ENTERED : RTOR_THIN_LEFT);
	thin->is_thin = is_thin;
	thin->was_thick = !is_thin || (thin->was_thick && tp->packets_out);

#if ENGINE_RESENDS
	choose_floor(sk, thin, fast);
	if (sample->pkts_acked)
		await_next_ack(sk, thin, fast);
#else
	if (sample->pkts_acked)
		weigh_caution(sk, thin, fast, &ack);
	choose_floor(sk, thin, fast);
#endif
	if (copies && is_thin)
		set_wait(sk, thin, copies, learned_floor(thin, false));
	plan_fast_path(sk, thin, fast, is_settled(thin, fast));
	guard_window(sk, thin, fast, ca_state(sk));
	return flow;
}

/* A stream can be thin with more segments outstanding than the RFC restarts the timer for. */
static __always_inline __u32 thin_rrthresh(const struct flow *flow, __u32 rrthresh)
{
	bool widened =
		THIN != THIN_NEVER && ENGINE_LOWERS_RTO && flow && flow->thin.lowered && rrthresh;

	return widened && rrthresh < INITIAL_WINDOW ? INITIAL_WINDOW : rrthresh;
}

static __always_inline void thin_on_state(struct sock *sk, struct thin *thin, __u8 state)
{
	struct fast_path *fast = fast_path_of(sk);
	bool acts;

	if (!fast || in_handshake(sk))
		return;
	copied_on_state(sk, thin, state);
	acts = thin_wanted() && !thin->is_copied && thin_now(sk, thin) &&
	       in_states(sk, 1 << BPF_TCP_ESTABLISHED);
	if (KEEPS_IDLE_WINDOW)
		fast->stock_cwnd = 0;

	/* A smaller path MTU leads to Loss too, but with the timer still pending. */
	if (state == TCP_CA_Loss && !inet_csk(sk)->icsk_pending) {
		gain_on_timeout(sk, thin, ENGINE_RESENDS && (thin->tries || thin->hurried));
		keep_window_after_timeout(sk, thin);
		on_timeout(sk, thin, acts);
		return;
	}
	return_options(sk, thin);
	guard_window(sk, thin, fast, state);

	/* With SACK, RACK already acts on the first duplicate ACK. */
	if (acts && state == TCP_CA_Disorder && !has_sack(sk) && tcp_sk(sk)->sacked_out &&
	    setting(RTOR_KEY_THIN_FIRST_SIGN) && rtor_brake_allows(way_of(sk), FOR_REPAIR)) {
		thin->hurried = engine_time_out_now(sk);
		count(thin->hurried ? RTOR_THIN_FIRST_SIGN : RTOR_THIN_CANNOT_RESEND);
	}
}

/* The start of a transmission with nothing in flight. */
static __always_inline void thin_on_send(struct sock *sk)
{
#if ENGINE_RESENDS
	struct fast_path *fast = fast_path_of(sk);

	if (fast)
		await_ack(sk, fast);
#endif
}

static __always_inline void thin_on_called_back(struct sock *sk, struct thin *thin)
{
#if ENGINE_RESENDS
	struct fast_path *fast = fast_path_of(sk);

	keep_window_in_recovery(sk, thin);
	if (fast)
		resend_if_overdue(sk, thin, fast);
#endif
}

static __always_inline void thin_on_idle_restart(struct sock *sk)
{
	struct fast_path *fast = KEEPS_IDLE_WINDOW ? fast_path_of(sk) : NULL;

	if (fast)
		before_idle_restart(sk, fast);
}

/* Out of line, so that the usual send saves no registers for it. */
static __noinline int before_unusual_send(struct sock *sk, struct fast_path *fast)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return 0;
	keep_window_in_recovery(sk, &flow->thin);
	if (inet_csk(sk)->icsk_pending == ICSK_TIME_PROBE0)
		probe_for_as_long_as_stock(sk, &flow->thin);
	else if (!inet_csk(sk)->icsk_retransmits)
		return_options(sk, &flow->thin);
	fast->before_sending = flow->thin.borrowed || ca_state(sk) == TCP_CA_Recovery;
	return 0;
}

/* Before every attempt to send, which includes the answer to each zero-window probe. */
static __always_inline void thin_before_sending(struct sock *sk)
{
	struct fast_path *fast = ENGINE_LOWERS_RTO ? fast_path_of(sk) : NULL;

	if (!fast)
		return;
	keep_idle_window(sk, fast);
	if (fast->before_sending || inet_csk(sk)->icsk_pending == ICSK_TIME_PROBE0)
		before_unusual_send(sk, fast);
}

#endif
