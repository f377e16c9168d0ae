/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RTO Restart around any congestion control; rule.h has the RFC's three steps. For an ACK of new
 * data the kernel runs, in order:
 *
 *	RTT estimator, new RTO
 *	pkts_acked()			we make a plan, and the engine prepares it
 *	set_state(), any number		the engine cancels that, and prepares again
 *	the timer is armed
 *	cong_avoid() or cong_control()	the engine finishes; we read the timer back, and count
 *
 * cong_avoid() is left out in CWR and Recovery. Either the engine has deferred the plan and calls
 * back to finish it, or the next callback of any kind closes it.
 */
#ifndef RTOR_RESTART_RESTART_H
#define RTOR_RESTART_RESTART_H

#include "bpf_engine.h"
#include "kfunc_engine.h"
#include "outcome.h"
#include "rule.h"

/* Applies RFC 7765 as of @now_ns. Returns whether it has filled in @plan, or counts why not. */
static __always_inline bool make_plan(const struct sock *sk, __u64 now_ns, struct plan *plan)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 rrthresh = setting(RTOR_KEY_RRTHRESH);
	struct flight flight = {
		.outstanding = tp->packets_out, /* segments, not skbs; a FIN in flight counts */
		.unsent = unsent_segments(tp->write_seq - tp->snd_nxt, fin_unacked(sk),
					  tp->mss_cache),
		.rto_us = jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz),
	};
	struct restart restart;

	/* Bulk transfer should not pay for the walk. */
	if (below_rrthresh(&flight, rrthresh))
		flight.earliest_us = earliest_age_us(sk, now_ns);
	restart = rto_restart(&flight, rrthresh);
	if (restart.rule != RULE_RESTART) {
		count(restart.rule == RULE_TOO_MANY ? RTOR_SKIP_TOO_MANY : RTOR_SKIP_NOT_POSITIVE);
		return false;
	}
	*plan = (struct plan){
		.clock = now_ns,
		.jiffies = bpf_jiffies64(),
		.wanted = us_to_jiffies(restart.timeout_us, host.hz),
		.verdict = RTOR_SKIP_REFUSED,
		.open = true,
	};

	/* The segment has yet to leave the pacing queue, which the kernel's timer allows for. */
	if (!flight.earliest_us)
		plan->wanted += pacing_delay(sk) + 1;
	return true;
}

/* Notes the verdict for a timer that does not move. */
static __always_inline void prepare_plan(struct sock *sk, struct plan *plan, __u8 ca)
{
	plan->verdict = host.has_module ? kfunc_engine_prepare(sk, plan, ca) :
					  bpf_engine_prepare(sk, plan, ca);
}

static __always_inline void count_verdict(const struct plan *plan)
{
	count(plan->deferred ? RTOR_SKIP_SUPERSEDED : plan->verdict);
}

static __always_inline void close_plan(struct sock *sk, struct plan *plan)
{
	if (!plan->open)
		return;
	if (!host.has_module)
		bpf_engine_cancel(sk, plan);
	count_verdict(plan);
	plan->open = false;
}

static __always_inline void finish_plan(struct sock *sk, struct restarts *state)
{
	struct plan *plan = &state->plan;
	bool acted = host.has_module ? kfunc_engine_finish(sk, plan) : bpf_engine_finish(sk, plan);

	/* Jiffies may have ticked since the plan was made, so the timeout is known as a range. */
	__s32 longest = timer_expires(sk) - plan->jiffies;
	bool in_time = (__s32)(timer_expires(sk) - bpf_jiffies64()) <= (__s32)plan->wanted;

	if (acted && longest < (__s32)plan->stock) {
		plan->verdict = in_time ? RTOR_RESTART_EXACT : RTOR_RESTART_PARTIAL;
		outcome_on_restart(sk, state, jiffies_to_us(plan->stock - longest, host.hz),
				   in_time);
	} else if (in_time) {
		plan->verdict = RTOR_SKIP_PROBE_EARLIER;
	}
	close_plan(sk, plan);
}

/* A duplicate ACK makes no new plan, so one that awaits a call back stays open. */
static __always_inline void restart_on_ack(struct sock *sk, struct restarts *state,
					   const struct ack_sample *sample)
{
	if (sample->pkts_acked || !state->plan.deferred)
		close_plan(sk, &state->plan);
	outcome_on_ack(sk, state, sample->pkts_acked);
}

/* An ACK of the SYN alone reaches no callback after pkts_acked(). */
static __always_inline bool restart_is_due(const struct sock *sk, const struct ack_sample *sample,
					   struct plan *plan)
{
	return tcp_sk(sk)->packets_out && sample->pkts_acked && !in_handshake(sk) &&
	       setting(RTOR_KEY_ENABLED) && make_plan(sk, tcp_sk(sk)->tcp_clock_cache, plan);
}

static __always_inline void restart_on_state(struct sock *sk, struct restarts *state, __u8 ca)
{
	struct plan *plan = &state->plan;

	outcome_on_state(sk, state, ca);
	if (!plan->open || plan->deferred)
		return;

	/* Timers, sends and old ACKs change the state too, but do not go on to arm the timer. */
	if (plan->clock != (__u32)tcp_sk(sk)->tcp_clock_cache) {
		close_plan(sk, plan);
		return;
	}
	if (!host.has_module)
		bpf_engine_cancel(sk, plan);
	prepare_plan(sk, plan, ca);
}

static __always_inline void restart_on_armed(struct sock *sk, struct restarts *state)
{
	if (state->plan.open && !state->plan.deferred)
		finish_plan(sk, state);
}

/* The ACK may have had the earliest segment resent, so the decision is made afresh. */
static __always_inline void restart_on_called_back(struct sock *sk, struct restarts *state)
{
	if (!state->plan.open || !state->plan.deferred)
		return;
	state->plan.open = false;
	if (make_plan(sk, bpf_ktime_get_ns(), &state->plan))
		finish_plan(sk, state);
}

/* The kernel lets release() set no socket option. */
static __always_inline void restart_on_release(struct sock *sk, struct restarts *state)
{
	if (state->plan.open)
		count_verdict(&state->plan);
	outcome_on_ack(sk, state, false);
	outcome_acquitted(state);
}

#endif
