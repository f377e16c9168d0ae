/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The bpf engine. BPF cannot arm the retransmission timer, but it can choose the rto_min that the
 * kernel arms it with: lower it just before, and put it back just after.
 *
 * The RTT estimator must never see the lowered value, or it lowers the RTO for good. It runs ahead
 * of every callback of the next ACK, so we act only where one is sure to follow on this one.
 */
#ifndef RTOR_RESTART_BPF_ENGINE_H
#define RTOR_RESTART_BPF_ENGINE_H

#include "common/maps.h"
#include "kernel/base.h"
#include "kernel/options.h"
#include "probe_timer.h"
#include "state.h"

static __always_inline struct probe_terms read_probe_terms(const struct sock *sk)
{
	return (struct probe_terms){
		.two_srtt = us_to_jiffies(tcp_sk(sk)->srtt_us >> 2, host.hz),
		.rto_min = inet_csk(sk)->icsk_rto_min,
		.rto = inet_csk(sk)->icsk_rto,
		.pacing = pacing_delay(sk),
	};
}

/* The kernel probes in Open and CWR, but in CWR only cong_control() runs after it has armed. */
static __always_inline bool state_steerable(__u8 state)
{
	return state == TCP_CA_Open || (state == TCP_CA_CWR && base_is_bbr());
}

static __always_inline enum rtor_counter steer_probe(struct sock *sk, struct plan *plan, __u8 state)
{
	const struct probe_terms terms = read_probe_terms(sk);
	__u32 rto_min = steered_rto_min(&terms, plan->wanted);

	if (!has_sack(sk))
		return RTOR_SKIP_NO_SACK;
	if (!probes_enabled(sk))
		return RTOR_SKIP_PROBES_OFF;
	if (!state_steerable(state))
		return RTOR_SKIP_STATE;
	if (tcp_sk(sk)->packets_out > 1)
		return RTOR_SKIP_SEVERAL;
	if (route_locks_rto_min(sk))
		return RTOR_SKIP_LOCKED_ROUTE;
	if (!rto_min_restorable(terms.rto_min, host.hz))
		return RTOR_SKIP_RTO_MIN;
	/* Without an RTT sample the kernel uses a constant. */
	if (!terms.two_srtt)
		return RTOR_SKIP_REFUSED;

	plan->stock = probe_timeout(&terms, terms.rto_min);
	if (probe_timeout(&terms, rto_min) >= plan->stock)
		return plan->stock > plan->wanted ? RTOR_SKIP_LONG_RTT : RTOR_SKIP_PROBE_EARLIER;

	if (set_rto_min(sk, rto_min)) {
		plan->rto_min = terms.rto_min;
		plan->steered = inet_csk(sk)->icsk_rto_min;
	}
	return RTOR_SKIP_REFUSED;
}

/*
 * From Linux 6.15 a socket's rto_max caps whatever the kernel arms, though at no less than a
 * second. A probe for several segments is left alone: it would resend the last before its time.
 */
static __always_inline void cap_timer(struct sock *sk, struct plan *plan, __u8 state)
{
	const struct probe_terms terms = read_probe_terms(sk);
	bool probes = has_sack(sk) && probes_enabled(sk);
	__u32 stock = probes ? probe_timeout(&terms, terms.rto_min) : terms.rto + terms.pacing;
	__u32 cap = plan->wanted > host.hz ? plan->wanted : host.hz;
	__u32 own = rto_max(sk);

	if (cap >= stock || cap >= own || !state_steerable(state))
		return;
	if (probes && (tcp_sk(sk)->packets_out > 1 || !terms.two_srtt || route_locks_rto_min(sk)))
		return;
	/* A timer that is set to the time it has already stays in its coarser slot of the wheel. */
	if (timer_expires(sk) == plan->jiffies + cap) {
		plan->wanted += plan->wanted == cap;
		cap++;
	}
	if (set_rto_max(sk, cap)) {
		plan->rto_max = own;
		plan->stock = stock;
	}
}

static __always_inline enum rtor_counter bpf_engine_prepare(struct sock *sk, struct plan *plan,
							    __u8 state)
{
	if (inet_csk(sk)->icsk_rto > host.hz)
		cap_timer(sk, plan, state);
	return steer_probe(sk, plan, state);
}

static __always_inline void bpf_engine_cancel(struct sock *sk, struct plan *plan)
{
	/* TCP_RTO_MIN_US takes no socket lock, so the application may just have chosen another. */
	if (plan->rto_min && inet_csk(sk)->icsk_rto_min == plan->steered)
		set_rto_min(sk, plan->rto_min);
	if (plan->rto_max)
		set_rto_max(sk, plan->rto_max);
	plan->rto_min = 0;
	plan->rto_max = 0;
}

static __always_inline bool bpf_engine_finish(struct sock *sk, struct plan *plan)
{
	__u8 armed = inet_csk(sk)->icsk_pending;
	bool acted = armed == ICSK_TIME_LOSS_PROBE ? plan->rto_min || plan->rto_max :
						     armed == ICSK_TIME_RETRANS && plan->rto_max;

	bpf_engine_cancel(sk, plan);
	return acted;
}

#endif
