// SPDX-License-Identifier: GPL-2.0
/* The algorithm rtor: the kernel's own CUBIC with RTO Restart, and nothing else. */
#include "restarting.h"

void CALLBACK(rtor_init, struct sock *sk)
{
	base_init(sk);
}

void CALLBACK(rtor_pkts_acked, struct sock *sk, const struct ack_sample *sample)
{
	struct flow *flow = flow_find(sk);

	base_acked(sk, sample);
	if (flow)
		restart_on_ack(sk, &flow->restarts, sample);
	plan_restart(sk, flow, sample);
}

void CALLBACK(rtor_set_state, struct sock *sk, __u8 ca)
{
	struct flow *flow = flow_find(sk);

	base_set_state(sk, ca);
	if (flow)
		restart_on_state(sk, &flow->restarts, ca);
}

void CALLBACK(rtor_cong_avoid, struct sock *sk, __u32 ack, __u32 acked)
{
	finish_restart(sk);
	base_cong_avoid(sk, ack, acked);
}

void CALLBACK(rtor_cwnd_event, struct sock *sk, enum tcp_ca_event event)
{
	struct flow *flow = is_called_back(event) ? flow_find(sk) : NULL;

	if (flow)
		restart_on_called_back(sk, &flow->restarts);
	if (!is_called_back(event))
		base_cwnd_event(sk, event);
}

#if INTERFACE >= 701
void CALLBACK(rtor_tx_start, struct sock *sk)
{
	base_tx_start(sk);
}
#endif

__u32 CALLBACK(rtor_ssthresh, struct sock *sk)
{
	return base_ssthresh(sk);
}

__u32 CALLBACK(rtor_undo_cwnd, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (flow)
		outcome_needless(&flow->restarts);
	return base_undo_cwnd(sk);
}

/* On close, and on a change of algorithm. */
void CALLBACK(rtor_release, struct sock *sk)
{
	struct flow *flow = flow_find(sk);

	if (!flow)
		return;
	restart_on_release(sk, &flow->restarts);
	bpf_sk_storage_delete(&rtor_flows, sk);
}

struct tcp_congestion_ops {
	COMMON_MEMBERS;
};

SEC(".struct_ops")
struct tcp_congestion_ops rtor_cubic = { COMMON_OPS(""), .cong_avoid = (void *)rtor_cong_avoid };
