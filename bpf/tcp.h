/* SPDX-License-Identifier: GPL-2.0 */
/*
 * RTO Restart around any congestion control. For an ACK of new data the kernel runs, in order:
 *
 *	RTT estimator, new RTO
 *	pkts_acked()			on_ack(): decide, and steer
 *	set_state(), any number		on_state(): steer again for the new state
 *	the timer is armed
 *	cong_avoid() or cong_control()	on_armed(): stop steering, read the timer back, count
 *
 * cong_avoid() is left out in CWR and Recovery; the next hook of any kind then closes the plan.
 *
 * An algorithm defines USES_CONG_CONTROL, includes this file and calls each on_*() from its hook.
 */
#ifndef RTOR_TCP_H
#define RTOR_TCP_H

#include "engine_bpf.h"
#include "outcome.h"

/* A callback of struct tcp_congestion_ops. */
#define HOOK(name, ...) SEC("struct_ops/" #name) BPF_PROG(name, __VA_ARGS__)

/* The members of struct tcp_congestion_ops that every algorithm fills alike. */
#define COMMON_OPS                                                              \
	.name = NAME_PLACEHOLDER, .flags = TCP_CONG_NON_RESTRICTED,             \
	.release = (void *)rtor_release, .pkts_acked = (void *)rtor_pkts_acked, \
	.set_state = (void *)rtor_set_state, .ssthresh = (void *)rtor_ssthresh, \
	.undo_cwnd = (void *)rtor_undo_cwnd

static __always_inline void close_plan(struct sock *sk, struct plan *plan)
{
	if (!plan->open)
		return;
	unsteer(sk, plan);
	count(plan->verdict);
	plan->open = false;
}

static __always_inline void on_ack(struct sock *sk, const struct ack_sample *sample)
{
	struct flow *flow = flow_find(sk);
	struct restart restart;
	struct flight flight;
	__u32 rrthresh;

	if (flow) {
		close_plan(sk, &flow->plan);
		outcome_on_ack(sk, flow, sample->pkts_acked);
	}

	/* An ACK of the SYN alone reaches no hook after this one. */
	if (!tcp_sk(sk)->packets_out || !sample->pkts_acked || in_handshake(sk))
		return;
	if (!setting(RTOR_KEY_ENABLED))
		return;

	rrthresh = setting(RTOR_KEY_RRTHRESH);
	flight = read_flight(sk, rrthresh);
	restart = rto_restart(&flight, rrthresh);
	if (restart.rule != RULE_RESTART) {
		count(restart.rule == RULE_TOO_MANY ? RTOR_SKIP_TOO_MANY : RTOR_SKIP_NOT_POSITIVE);
		return;
	}

	flow = flow ?: flow_create(sk);
	if (!flow) {
		count(RTOR_SKIP_NO_MEMORY);
		return;
	}
	flow->plan = (struct plan){
		.clock = tcp_sk(sk)->tcp_clock_cache,
		.jiffies = bpf_jiffies64(),
		.wanted = us_to_jiffies(restart.timeout_us, host.hz),
		.open = true,
	};
	flow->plan.verdict = steer(sk, &flow->plan, ca_state(sk));
}

static __always_inline void on_state(struct sock *sk, __u8 state)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;
	outcome_on_state(sk, flow, state);
	if (!flow->plan.open)
		return;

	/* Timers, sends and old ACKs change the state too, and no on_armed() follows those. */
	if (flow->plan.clock != (__u32)tcp_sk(sk)->tcp_clock_cache) {
		close_plan(sk, &flow->plan);
		return;
	}
	unsteer(sk, &flow->plan);
	flow->plan.verdict = steer(sk, &flow->plan, state);
}

static __always_inline void on_armed(struct sock *sk)
{
	struct flow *flow;
	struct plan *plan;
	__s32 longest;
	bool in_time;

	if (!tcp_sk(sk)->packets_out)
		return;
	flow = flow_find(sk);
	if (!flow || !flow->plan.open)
		return;
	plan = &flow->plan;

	/* Jiffies may have ticked since the plan was made, so the timeout is known as a range. */
	longest = timer_expires(sk) - plan->jiffies;
	in_time = (__s32)(timer_expires(sk) - bpf_jiffies64()) <= (__s32)plan->wanted;

	if (unsteer(sk, plan) && inet_csk(sk)->icsk_pending == ICSK_TIME_LOSS_PROBE &&
	    longest < (__s32)plan->stock) {
		plan->verdict = in_time ? RTOR_RESTART_EXACT : RTOR_RESTART_PARTIAL;
		outcome_on_restart(sk, flow, jiffies_to_us(plan->stock - longest, host.hz),
				   in_time);
	} else if (in_time) {
		plan->verdict = RTOR_SKIP_PROBE_EARLIER;
	}
	close_plan(sk, plan);
}

static __always_inline void on_undo(struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (flow)
		outcome_needless(flow);
}

/* On close and on a change of algorithm. Steering never outlasts an ACK, so none is left to undo.
 */
void HOOK(rtor_release, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;
	if (flow->plan.open)
		count(flow->plan.verdict);
	outcome_on_ack(sk, flow, true);
	bpf_sk_storage_delete(&rtor_flows, sk);
}

#endif
