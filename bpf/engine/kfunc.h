/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kfunc engine: let the kernel arm its timer, then have the module move it.
 *
 * In some states no hook follows the arming, or retransmissions follow that hook and arm the timer
 * again. There we ask to be called back once the ACK is over.
 */
#ifndef RTOR_ENGINE_KFUNC_H
#define RTOR_ENGINE_KFUNC_H

#include "kernel/module.h"
#include "kernel/socket.h"
#include "state/maps.h"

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
	bool as_timeout = tp->packets_out > 1 || tp->write_seq != tp->snd_nxt || tp->tlp_high_seq;

	plan->stock = timer_expires(sk) - plan->jiffies;
	return !rtor_timer_advance(sk, timeout, as_timeout);
}

static __always_inline bool engine_time_out_now(struct sock *sk)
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
