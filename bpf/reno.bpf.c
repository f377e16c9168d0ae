// SPDX-License-Identifier: GPL-2.0
/* The algorithm rtor_reno: the kernel's own Reno, with RTO Restart. */
#define USES_CONG_CONTROL false
#define THIN THIN_BY_SETTING
#include "tcp.h"

extern void tcp_reno_cong_avoid(struct sock *sk, __u32 ack, __u32 acked) __ksym;
extern __u32 tcp_reno_ssthresh(struct sock *sk) __ksym;
extern __u32 tcp_reno_undo_cwnd(struct sock *sk) __ksym;

void HOOK(rtor_pkts_acked, struct sock *sk, const struct ack_sample *sample)
{
	on_ack(sk, sample);
}

void HOOK(rtor_set_state, struct sock *sk, __u8 state)
{
	on_state(sk, state);
}

void HOOK(rtor_cong_avoid, struct sock *sk, __u32 ack, __u32 acked)
{
	on_armed(sk);
	tcp_reno_cong_avoid(sk, ack, acked);
}

void HOOK(rtor_cwnd_event, struct sock *sk, enum tcp_ca_event event)
{
	on_event(sk, event);
}

__u32 HOOK(rtor_ssthresh, struct sock *sk)
{
	return tcp_reno_ssthresh(sk);
}

__u32 HOOK(rtor_undo_cwnd, struct sock *sk)
{
	on_undo(sk);
	return tcp_reno_undo_cwnd(sk);
}

SEC(".struct_ops")
struct tcp_congestion_ops rtor_reno = {
	COMMON_OPS,
	.cwnd_event = (void *)rtor_cwnd_event,
	.cong_avoid = (void *)rtor_cong_avoid,
};
