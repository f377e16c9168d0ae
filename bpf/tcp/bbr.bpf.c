// SPDX-License-Identifier: GPL-2.0
/* The algorithm rtor_bbr: the kernel's own BBR, with RTO Restart. */
#define USES_CONG_CONTROL 1
#define THIN THIN_BY_SETTING
#include "hooks.h"

extern void bbr_init(struct sock *sk) __ksym;
extern void bbr_set_state(struct sock *sk, __u8 state) __ksym;
extern void bbr_main(CONG_CONTROL_PARAMS) __ksym;
extern __u32 bbr_ssthresh(struct sock *sk) __ksym;
extern __u32 bbr_undo_cwnd(struct sock *sk) __ksym;
extern __u32 bbr_min_tso_segs(struct sock *sk) __ksym;
extern __u32 bbr_tso_segs(struct sock *sk, __u32 mss_now) __ksym;
extern __u32 bbr_sndbuf_expand(struct sock *sk) __ksym;
extern void bbr_cwnd_event(struct sock *sk, enum tcp_ca_event event) __ksym;
extern void bbr_cwnd_event_tx_start(struct sock *sk) __ksym;

static __always_inline __u32 base_ssthresh(struct sock *sk)
{
	return bbr_ssthresh(sk);
}

void HOOK(rtor_init, struct sock *sk)
{
	bbr_init(sk);
	thin_on_init(sk);
}

void HOOK(rtor_pkts_acked, struct sock *sk, const struct ack_sample *sample)
{
	on_ack(sk, sample);
}

void HOOK(rtor_set_state, struct sock *sk, __u8 state)
{
	bbr_set_state(sk, state);
	on_state(sk, state);
}

void HOOK(rtor_control, CONG_CONTROL_PARAMS)
{
	on_armed(sk);
	bbr_main(CONG_CONTROL_ARGS);
}

EVENT_HOOKS(bbr)

__u32 HOOK(rtor_ssthresh, struct sock *sk)
{
	return base_ssthresh(sk);
}

__u32 HOOK(rtor_undo_cwnd, struct sock *sk)
{
	on_undo(sk);
	return bbr_undo_cwnd(sk);
}

__u32 HOOK(rtor_tso_segs, SEND_HOOK_PARAMS)
{
	thin_before_sending(sk);
	return bbr_tso_answer();
}

__u32 HOOK(rtor_sndbuf, struct sock *sk)
{
	return bbr_sndbuf_expand(sk);
}

SEC(".struct_ops")
struct tcp_congestion_ops rtor_bbr = {
	COMMON_OPS("_bbr"),
	EVENT_OPS,
	.cong_control = (void *)rtor_control,
	.sndbuf_expand = (void *)rtor_sndbuf,
};
