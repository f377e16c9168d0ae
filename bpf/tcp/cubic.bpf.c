// SPDX-License-Identifier: GPL-2.0
/* The kernel's own CUBIC with RTO Restart: rtor, or with WITH_THIN, rtor_thin and rtor_dup. */
#define USES_CONG_CONTROL 0
#ifdef WITH_THIN
#define THIN THIN_ALWAYS
#else
#define THIN THIN_NEVER
#endif
#include "hooks.h"

extern void cubictcp_init(struct sock *sk) __ksym;
extern void cubictcp_acked(struct sock *sk, const struct ack_sample *sample) __ksym;
extern void cubictcp_state(struct sock *sk, __u8 state) __ksym;
extern void cubictcp_cong_avoid(struct sock *sk, __u32 ack, __u32 acked) __ksym;
extern __u32 cubictcp_recalc_ssthresh(struct sock *sk) __ksym;
extern __u32 tcp_reno_undo_cwnd(struct sock *sk) __ksym;
extern void cubictcp_cwnd_event(struct sock *sk, enum tcp_ca_event event) __ksym;
extern void cubictcp_cwnd_event_tx_start(struct sock *sk) __ksym;

static __always_inline __u32 base_ssthresh(struct sock *sk)
{
	return cubictcp_recalc_ssthresh(sk);
}

void HOOK(rtor_init, struct sock *sk)
{
	cubictcp_init(sk);
	thin_on_init(sk);
}

void HOOK(rtor_pkts_acked, struct sock *sk, const struct ack_sample *sample)
{
	cubictcp_acked(sk, sample);
	on_ack(sk, sample);
}

void HOOK(rtor_set_state, struct sock *sk, __u8 state)
{
	cubictcp_state(sk, state);
	on_state(sk, state);
}

void HOOK(rtor_cong_avoid, struct sock *sk, __u32 ack, __u32 acked)
{
	on_armed(sk);
	cubictcp_cong_avoid(sk, ack, acked);
}

EVENT_HOOKS(cubictcp)

__u32 HOOK(rtor_ssthresh, struct sock *sk)
{
	return thin_ssthresh(sk, base_ssthresh(sk));
}

__u32 HOOK(rtor_undo_cwnd, struct sock *sk)
{
	on_undo(sk);
	return tcp_reno_undo_cwnd(sk);
}

#define CUBIC_OPS(suffix) COMMON_OPS(suffix), EVENT_OPS, .cong_avoid = (void *)rtor_cong_avoid

#ifdef WITH_THIN
/* They share their programs, which tell them apart by name. */
struct tcp_congestion_ops rtor_cubic SEC(".struct_ops") = { CUBIC_OPS("_thin") };
struct tcp_congestion_ops rtor_dup SEC(".struct_ops") = { CUBIC_OPS("_dup") };
#else
struct tcp_congestion_ops rtor_cubic SEC(".struct_ops") = { CUBIC_OPS("") };
#endif
