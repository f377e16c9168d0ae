/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kfunc engine: let the kernel arm its timer, then have the module move it.
 *
 * In some states no hook follows the arming, or retransmissions follow that hook and arm the timer
 * again. There we ask to be called back once the ACK is over.
 */
#ifndef RTOR_ENGINE_KFUNC_H
#define RTOR_ENGINE_KFUNC_H

#include <internal/module.h>

#include "kernel/socket.h"
#include "policy/ack_delay.h"
#include "policy/thin_detection.h"
#include "state/maps.h"

extern int rtor_timer_advance(struct sock *sk, int timeout, bool as_timeout) __ksym;
extern int rtor_set_rto(struct sock *sk, __u32 rto) __ksym;
extern int rtor_skip_probes(struct sock *sk, __u32 segments) __ksym;
extern int rtor_call_back(struct sock *sk) __ksym;

static __always_inline enum rtor_counter engine_prepare(struct sock *sk, struct plan *plan,
							__u8 state)
{
	bool hook_has_last_word =
		state <= TCP_CA_Disorder || (state == TCP_CA_CWR && USES_CONG_CONTROL);

	if (!hook_has_last_word && !plan->deferred)
		plan->deferred = !rtor_call_back(sk);
	return RTOR_SKIP_REFUSED;
}

static __always_inline void engine_cancel(struct sock *sk, struct plan *plan)
{
}

static __always_inline bool engine_finish(struct sock *sk, struct plan *plan)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__s32 timeout = plan->jiffies + plan->wanted - bpf_jiffies64();

	/*
	 * A probe resends the last segment, which is not yet an RTO old unless it is the only one.
	 * It sends new data if it can. And while an earlier probe is unanswered, the kernel would
	 * only turn it into a timeout.
	 */
	bool as_timeout =
		(!plan->gentle && (tp->packets_out > 1 || tp->write_seq != tp->snd_nxt)) ||
		tp->tlp_high_seq;

	plan->stock = timer_expires(sk) - plan->jiffies;
	return !rtor_timer_advance(sk, timeout, as_timeout);
}

/* Here we set the RTO itself. The estimator is untouched, and its next sample restores stock. */
static __always_inline __u32 engine_set_floor(struct sock *sk, struct thin *thin,
					      const struct floor *floor)
{
	__u32 srtt_us = tcp_sk(sk)->srtt_us >> 3, floor_us;

	/* A lost ACK or a spike inflates the SRTT, and the learner knows better. */
	if (floor->wait_us && floor->wait_us < srtt_us)
		srtt_us = floor->wait_us;
	floor_us = bounded_floor_us(floor->wait_us, srtt_us, floor->min_us, floor->max_us);
	thin->lowered = floor_us < thin->own_floor_us;
	thin->rto = thin->lowered ? us_to_jiffies(srtt_us + floor_us, host.hz) : ~0U;

	/* Karn's rule: a backed-off RTO stands until there is a sample. */
	if (!inet_csk(sk)->icsk_backoff || !thin->lowered)
		rtor_set_rto(sk, thin->rto);
	return floor_us;
}

static __always_inline void engine_keep_floor(struct sock *sk, __u32 rto)
{
	if (rto)
		rtor_set_rto(sk, rto);
}

static __always_inline bool engine_stretch(struct sock *sk, struct thin *thin, __u64 stretch_us)
{
	return false;
}

static __always_inline void engine_end_stretch(struct sock *sk, struct thin *thin, bool last_chance)
{
}

/* For as far as a stream can send and still be thin. The next ACK renews it. */
static __always_inline bool engine_skip_probes(struct sock *sk, struct thin *thin, bool skip)
{
	if (skip || thin->skips_probes)
		rtor_skip_probes(sk, skip ? THIN_SEGMENTS : 0);
	thin->skips_probes = skip;
	return skip;
}

/*
 * The kernel's linear timeouts would go back to the stock RTO, so halve what it is about to double.
 * Setting the RTO even when it is to double keeps the kernel's count of backoffs in step with it.
 */
static __always_inline bool engine_on_timeout(struct sock *sk, const struct thin *thin, bool linear)
{
	return thin->lowered &&
	       !rtor_set_rto(sk, linear ? (thin->rto + 1) / 2 : inet_csk(sk)->icsk_rto) && linear;
}

static __always_inline bool engine_resend_now(struct sock *sk)
{
	return rtor_timer_advance(sk, 0, true) != -EINVAL;
}

static __always_inline void engine_call_back(struct sock *sk)
{
	rtor_call_back(sk);
}

static __always_inline bool engine_calls_back(enum tcp_ca_event event)
{
	return (int)event == RTOR_EVENT_CALLED_BACK;
}

#endif
