// SPDX-License-Identifier: GPL-2.0
/* The algorithm rtor_reno: the kernel's own Reno, with RTO Restart. */
#define USES_CONG_CONTROL 0
#define THIN THIN_BY_SETTING
#include "hooks.h"

extern void tcp_reno_cong_avoid(struct sock *sk, __u32 ack, __u32 acked) __ksym;
extern __u32 tcp_reno_ssthresh(struct sock *sk) __ksym;
extern __u32 tcp_reno_undo_cwnd(struct sock *sk) __ksym;

/* Reno takes no events. */
#define reno_cwnd_event(sk, event) (void)0
#define reno_cwnd_event_tx_start(sk) (void)0

static __always_inline __u32 base_ssthresh(struct sock *sk)
{
	return tcp_reno_ssthresh(sk);
}

void HOOK(rtor_init, struct sock *sk)
{
	thin_on_init(sk);
}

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

EVENT_HOOKS(reno)

__u32 HOOK(rtor_ssthresh, struct sock *sk)
{
	return thin_ssthresh(sk, base_ssthresh(sk));
}

__u32 HOOK(rtor_undo_cwnd, struct sock *sk)
{
	on_undo(sk);
	return tcp_reno_undo_cwnd(sk);
}

SEC(".struct_ops")
struct tcp_congestion_ops rtor_reno = {
	COMMON_OPS("_reno"),
	EVENT_OPS,
	.cong_avoid = (void *)rtor_cong_avoid,
};
