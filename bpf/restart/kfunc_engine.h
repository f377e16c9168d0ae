/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The kfunc engine: let the kernel arm its timer, then have the module move it.
 *
 * In some states no callback follows the arming, or retransmissions follow that one and arm the
 * timer again. There we ask to be called back once the ACK is over.
 */
#ifndef RTOR_RESTART_KFUNC_ENGINE_H
#define RTOR_RESTART_KFUNC_ENGINE_H

#include "common/maps.h"
#include "kernel/base.h"
#include "kernel/module.h"
#include "state.h"

static __always_inline enum rtor_counter kfunc_engine_prepare(struct sock *sk, struct plan *plan,
							      __u8 state)
{
	bool callback_has_last_word =
		state <= TCP_CA_Disorder || (state == TCP_CA_CWR && base_is_bbr());

	if (!callback_has_last_word && !plan->deferred)
		plan->deferred = !rtor_call_back(sk);
	return RTOR_SKIP_REFUSED;
}

static __always_inline bool kfunc_engine_finish(struct sock *sk, struct plan *plan)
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

#endif
