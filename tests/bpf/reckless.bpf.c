// SPDX-License-Identifier: GPL-2.0
/* An algorithm that calls the module's kfuncs from every hook, with whatever comes to mind. */
#include "kernel/module.h"

char LICENSE[] SEC("license") = "GPL";

extern void tcp_reno_cong_avoid(struct sock *sk, __u32 ack, __u32 acked) __ksym;

__u64 accepted, refused;

static __always_inline int meddle(struct sock *sk)
{
	__u32 dice = bpf_get_prandom_u32();
	int timeout = (int)bpf_get_prandom_u32() >> (dice & 31);

	__sync_fetch_and_add(rtor_timer_advance(sk, timeout, dice & 32) ? &refused : &accepted, 1);
	rtor_call_back(sk);
	if (!(dice >> 16 & 7))
		rtor_call_back_in(sk, bpf_get_prandom_u32() >> (dice >> 8 & 31));
	if (dice & 64)
		rtor_probe(sk);
	if (dice & 128)
		rtor_resend_oldest(sk);
	return 2;
}

#define MEDDLING_HOOK(name)                                                 \
	SEC("struct_ops/" #name) int BPF_PROG(name##_hook, struct sock *sk) \
	{                                                                   \
		return meddle(sk);                                          \
	}

MEDDLING_HOOK(init)
MEDDLING_HOOK(release)
MEDDLING_HOOK(pkts_acked)
MEDDLING_HOOK(set_state)
MEDDLING_HOOK(cwnd_event)
MEDDLING_HOOK(ssthresh)
MEDDLING_HOOK(undo_cwnd)
MEDDLING_HOOK(min_tso_segs)

SEC("struct_ops/cong_avoid")
void BPF_PROG(cong_avoid_hook, struct sock *sk, __u32 ack, __u32 acked)
{
	meddle(sk);
	tcp_reno_cong_avoid(sk, ack, acked);
}

/* libbpf matches these to the kernel's by name. */
struct tcp_congestion_ops {
	char name[TCP_CA_NAME_MAX];
	__u32 flags;
	void (*init)(void), (*release)(void), (*pkts_acked)(void), (*set_state)(void);
	void (*cwnd_event)(void), (*ssthresh)(void), (*undo_cwnd)(void);
	void (*min_tso_segs)(void), (*cong_avoid)(void);
};

SEC(".struct_ops")
struct tcp_congestion_ops reckless = {
	.name = "reckless",
	.flags = TCP_CONG_NON_RESTRICTED,
	.init = (void *)init_hook,
	.release = (void *)release_hook,
	.pkts_acked = (void *)pkts_acked_hook,
	.set_state = (void *)set_state_hook,
	.cwnd_event = (void *)cwnd_event_hook,
	.ssthresh = (void *)ssthresh_hook,
	.undo_cwnd = (void *)undo_cwnd_hook,
	.min_tso_segs = (void *)min_tso_segs_hook,
	.cong_avoid = (void *)cong_avoid_hook,
};
