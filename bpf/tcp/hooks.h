/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RTO Restart around any congestion control. For an ACK of new data the kernel runs, in order:
 *
 *	RTT estimator, new RTO
 *	pkts_acked()			on_ack(): decide; engine_prepare()
 *	set_state(), any number		on_state(): engine_cancel(); engine_prepare() again
 *	the timer is armed
 *	cong_avoid() or cong_control()	on_armed(): engine_finish(); read the timer back; count
 *
 * cong_avoid() is left out in CWR and Recovery. Either the engine has deferred the plan, and calls
 * on_event() to finish it, or the next hook of any kind closes it.
 *
 * An algorithm defines USES_CONG_CONTROL and THIN, includes this file and calls each on_*() from
 * its hook. It is built once for each engine, which provides:
 *
 *	engine_prepare()	returns the verdict for a timer that does not move
 *	engine_cancel()		undoes what that did to the socket
 *	engine_finish()		returns whether it has acted, and leaves plan->stock set
 *	engine_time_out_now()	returns whether it could
 *	engine_call_back()	has on_event() called after this ACK, if it can
 *	engine_calls_back()	recognises its own event
 */
#ifndef RTOR_TCP_HOOKS_H
#define RTOR_TCP_HOOKS_H

/* Whether an algorithm has the thin-stream mechanisms. */
#define THIN_NEVER 0
#define THIN_BY_SETTING 1
#define THIN_ALWAYS 2

/* The bpf engine's thin-stream mechanisms need to run before every send, and so does BBR. */
#if USES_CONG_CONTROL || (THIN != THIN_NEVER && !defined(ENGINE_KFUNC))
#define HOOKS_SENDS
#endif

#include "engine/engine.h"
#include "nat.h"
#include "outcome.h"
#include "thin_streams.h"

/* A callback of struct tcp_congestion_ops. */
#define HOOK(name, ...) SEC("struct_ops/" #name) BPF_PROG(name, __VA_ARGS__)

/* The members of struct tcp_congestion_ops that every algorithm fills alike. */
#define COMMON_OPS(suffix)                                                                   \
	SEND_OPS ACK_OPS.name = NAME_PLACEHOLDER suffix, .flags = TCP_CONG_NON_RESTRICTED,   \
		 .init = (void *)rtor_init, .release = (void *)rtor_release,                 \
		 .pkts_acked = (void *)rtor_pkts_acked, .set_state = (void *)rtor_set_state, \
		 .ssthresh = (void *)rtor_ssthresh, .undo_cwnd = (void *)rtor_undo_cwnd

/* The callbacks for events, for a base algorithm whose kfuncs begin with @base. */
#ifdef NEWER_INTERFACE
#define EVENT_HOOKS(base)                                                    \
	void HOOK(rtor_tx_start, struct sock *sk)                            \
	{                                                                    \
		base##_cwnd_event_tx_start(sk);                              \
		thin_on_send(sk);                                            \
	}                                                                    \
	void HOOK(rtor_cwnd_event, struct sock *sk, enum tcp_ca_event event) \
	{                                                                    \
		on_event(sk, event);                                         \
	}
#define EVENT_OPS \
	.cwnd_event = (void *)rtor_cwnd_event, .cwnd_event_tx_start = (void *)rtor_tx_start
#else
#define EVENT_HOOKS(base)                                                    \
	void HOOK(rtor_cwnd_event, struct sock *sk, enum tcp_ca_event event) \
	{                                                                    \
		if (!engine_calls_back(event))                               \
			base##_cwnd_event(sk, event);                        \
		on_event(sk, event);                                         \
	}
#define EVENT_OPS .cwnd_event = (void *)rtor_cwnd_event
#endif

static __always_inline void count_verdict(const struct plan *plan)
{
	count(plan->deferred ? RTOR_SKIP_SUPERSEDED : plan->verdict);
}

static __always_inline void close_plan(struct sock *sk, struct plan *plan)
{
	if (!plan->open)
		return;
	engine_cancel(sk, plan);
	count_verdict(plan);
	plan->open = false;
}

/*
 * Applies RFC 7765 as of @now_ns. Returns the flow with an open plan, or counts why there is none.
 */
static __always_inline struct flow *decide(struct sock *sk, struct flow *flow, __u64 now_ns)
{
	__u32 rrthresh = thin_rrthresh(flow, setting(RTOR_KEY_RRTHRESH));
	struct flight flight = read_flight(sk, rrthresh, now_ns);
	struct restart restart = rto_restart(&flight, rrthresh);

	if (restart.rule != RULE_RESTART) {
		count(restart.rule == RULE_TOO_MANY ? RTOR_SKIP_TOO_MANY : RTOR_SKIP_NOT_POSITIVE);
		return NULL;
	}

	flow = flow ?: flow_create(sk);
	if (!flow) {
		count(RTOR_SKIP_NO_MEMORY);
		return NULL;
	}
	flow->plan = (struct plan){
		.clock = now_ns,
		.jiffies = bpf_jiffies64(),
		.wanted = us_to_jiffies(restart.timeout_us, host.hz),
		.verdict = RTOR_SKIP_REFUSED,
		.open = true,
	};
	/* The segment has yet to leave the pacing queue, which the kernel's timer allows for. */
	if (!flight.earliest_us)
		flow->plan.wanted += pacing_delay(sk) + 1;
	return flow;
}

static __always_inline void finish_plan(struct sock *sk, struct flow *flow)
{
	struct plan *plan = &flow->plan;
	bool acted = engine_finish(sk, plan);

	/* Jiffies may have ticked since the plan was made, so the timeout is known as a range. */
	__s32 longest = timer_expires(sk) - plan->jiffies;
	bool in_time = (__s32)(timer_expires(sk) - bpf_jiffies64()) <= (__s32)plan->wanted;

	if (acted && longest < (__s32)plan->stock) {
		plan->verdict = in_time ? RTOR_RESTART_EXACT : RTOR_RESTART_PARTIAL;
		outcome_on_restart(sk, flow, jiffies_to_us(plan->stock - longest, host.hz),
				   in_time);
	} else if (in_time) {
		plan->verdict = RTOR_SKIP_PROBE_EARLIER;
	}
	close_plan(sk, plan);
}

static __always_inline void on_ack(struct sock *sk, const struct ack_sample *sample)
{
	struct flow *flow;

	if (thin_fast_ack(sk, sample))
		return;
	flow = flow_find(sk);
	if (flow) {
		/* A duplicate ACK makes no new plan, so one that awaits a call back stays open. */
		if (sample->pkts_acked || !flow->plan.deferred)
			close_plan(sk, &flow->plan);
		outcome_on_ack(sk, flow, sample->pkts_acked);
	}

	flow = thin_on_ack(sk, flow, sample);

	/* An ACK of the SYN alone reaches no hook after this one. */
	if (!tcp_sk(sk)->packets_out || !sample->pkts_acked || in_handshake(sk) ||
	    !setting(RTOR_KEY_ENABLED))
		return;
	flow = decide(sk, flow, tcp_sk(sk)->tcp_clock_cache);
	if (flow)
		flow->plan.verdict = engine_prepare(sk, &flow->plan, ca_state(sk));
}

static __always_inline void on_state(struct sock *sk, __u8 state)
{
	struct flow *flow = flow_find(sk);

	/* A stream's very first segment can time out too. */
	if (!flow && state == TCP_CA_Loss && thin_wanted())
		flow = flow_create(sk);
	if (!flow)
		return;
	outcome_on_state(sk, flow, state);
	thin_on_state(sk, &flow->thin, state);
	if (!flow->plan.open || flow->plan.deferred)
		return;

	/* Timers, sends and old ACKs change the state too, and no on_armed() follows those. */
	if (flow->plan.clock != (__u32)tcp_sk(sk)->tcp_clock_cache) {
		close_plan(sk, &flow->plan);
		return;
	}
	engine_cancel(sk, &flow->plan);
	flow->plan.verdict = engine_prepare(sk, &flow->plan, state);
}

static __always_inline void on_armed(struct sock *sk)
{
	struct flow *flow = tcp_sk(sk)->packets_out ? flow_find(sk) : NULL;

	if (flow && flow->plan.open && !flow->plan.deferred)
		finish_plan(sk, flow);
}

static __always_inline void on_called_back(struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;

	/* The ACK may have had the earliest segment resent, so the decision is made afresh. */
	if (flow->plan.open && flow->plan.deferred) {
		flow->plan.open = false;
		if (decide(sk, flow, bpf_ktime_get_ns()))
			finish_plan(sk, flow);
	}
	thin_on_called_back(sk, &flow->thin);
}

static __always_inline void on_event(struct sock *sk, enum tcp_ca_event event)
{
	if (engine_calls_back(event))
		on_called_back(sk);
	else if (is_tx_start(event))
		thin_on_send(sk);
	else if (is_cwnd_restart(event))
		thin_on_idle_restart(sk);
}

static __always_inline void on_undo(struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;
	copied_on_undo(sk, &flow->thin);
	outcome_needless(flow);
}

/* BBR defines this hook for itself. The others give the answer that the kernel would without it. */
#if defined(HOOKS_SENDS) && !USES_CONG_CONTROL
__u32 HOOK(rtor_tso_segs, SEND_HOOK_PARAMS)
{
	thin_before_sending(sk);
	return default_tso_answer(sysctls(sk)->sysctl_tcp_min_tso_segs);
}
#endif

#ifdef HOOKS_SENDS
#define SEND_OPS .SEND_HOOK = (void *)rtor_tso_segs,
#else
#define SEND_OPS
#endif

#if THIN != THIN_NEVER
void HOOK(rtor_in_ack, struct sock *sk, __u32 flags)
{
	break_repeats(sk, flags);
}
#define ACK_OPS .in_ack_event = (void *)rtor_in_ack,
#else
#define ACK_OPS
#endif

/* On close and on a change of algorithm. The kernel lets this hook set no socket option. */
void HOOK(rtor_release, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;
	if (flow->plan.open)
		count_verdict(&flow->plan);
	outcome_on_ack(sk, flow, true);
	if (THIN != THIN_NEVER && flow->thin.own_floor_us)
		leave_to_peer(sk, &flow->thin);
	if (THIN != THIN_NEVER && flow->thin.wants_dup)
		bpf_sk_storage_delete(&rtor_payloads, sk);
	bpf_sk_storage_delete(&rtor_flows, sk);
	if (THIN != THIN_NEVER)
		copy_state_forget(sk);
}

#endif
