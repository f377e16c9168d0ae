/* SPDX-License-Identifier: GPL-2.0 */
/* What every algorithm does for RTO Restart, where that needs the flow to be found or made. */
#ifndef RTOR_CC_RESTARTING_H
#define RTOR_CC_RESTARTING_H

#include "flows.h"
#include "restart/restart.h"

/* The last step of pkts_acked(). */
static __always_inline void plan_restart(struct sock *sk, struct flow *flow,
					 const struct ack_sample *sample)
{
	struct plan plan;

	if (!restart_is_due(sk, sample, &plan))
		return;
	flow = flow ?: flow_create(sk);
	if (!flow) {
		count(RTOR_SKIP_NO_MEMORY);
		return;
	}
	flow->restarts.plan = plan;
	prepare_plan(sk, &flow->restarts.plan, ca_state(sk));
}

/* The kernel has armed its timer. */
static __always_inline void finish_restart(struct sock *sk)
{
	struct flow *flow = tcp_sk(sk)->packets_out ? flow_find(sk) : NULL;

	if (flow)
		restart_on_armed(sk, &flow->restarts);
}

#endif
