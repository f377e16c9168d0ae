// SPDX-License-Identifier: GPL-2.0
/*
 * Retransmissions and timeouts for `rtor trace`. A congestion control is told of neither, so these
 * are tracepoints; they are attached only while that command runs.
 */
#include "cc/flows.h"
#include "restart/outcome.h"
#include "thin/gain.h"

/* Tracepoints hand over a struct sock, and the verifier wants proof that it is more. */
static __always_inline struct sock *our_socket(struct sock *sk)
{
	sk = (struct sock *)bpf_skc_to_tcp_sock(sk);
	return sk && is_our_algorithm(inet_csk(sk)->icsk_ca_ops) ? sk : NULL;
}

/* How much sooner a restart has made the retransmission after the socket's first @before. */
static __always_inline __u32 saved_by_restart(const struct sock *sk, const struct restarts *state,
					      __u16 before)
{
	if (state->armed.retransmits == before && armed_expired(sk, &state->armed))
		return state->armed.saved_us;
	return state->suspect.retransmits == before ? state->suspect.saved_us : 0;
}

/* How much sooner than without rtor the segment has just been resent. */
static __always_inline __u32 saved_for(struct sock *sk, enum event_detail why)
{
	const __u16 before = tcp_sk(sk)->total_retrans - 1;
	const struct flow *flow = flow_find(sk);
	__u32 thin_us;

	if (!flow)
		return 0;
	thin_us = flow->thin.gain.last_before == (__u8)before ? flow->thin.gain.last_ms * 1000 : 0;
	if (!thin_us && why == DETAIL_PROBE)
		thin_us = rtor_saving_of_probe_us(address_of(sk), &flow->thin,
						  tcp_sk(sk)->packets_out == 1);
	return thin_us + saved_by_restart(sk, &flow->restarts, before);
}

SEC("tp_btf/tcp_retransmit_skb")
int BPF_PROG(rtor_retransmit, struct sock *any)
{
	struct sock *sk = our_socket(any);
	enum event_detail why = DETAIL_RECOVERY;

	if (!sk)
		return 0;
	if (ca_state(sk) == TCP_CA_Loss)
		why = DETAIL_TIMEOUT;
	else if (ca_state(sk) != TCP_CA_Recovery &&
		 inet_csk(sk)->icsk_pending == ICSK_TIME_LOSS_PROBE)
		why = DETAIL_PROBE;

	/* The segment has just been stamped anew, so its age is no longer known. */
	emit(sk, EVENT_RETRANSMIT, why, 0, saved_for(sk, why));
	return 0;
}

SEC("tp_btf/tcp_cong_state_set")
int BPF_PROG(rtor_timeout, struct sock *any, __u8 state)
{
	struct sock *sk = state == TCP_CA_Loss ? our_socket(any) : NULL;
	const struct flow *flow;

	if (!sk || !is_timeout(sk, state))
		return 0;
	flow = flow_find(sk);
	emit(sk, EVENT_TIMEOUT, DETAIL_NONE, earliest_age_us(sk, bpf_ktime_get_ns()),
	     flow ? saved_by_restart(sk, &flow->restarts, tcp_sk(sk)->total_retrans) : 0);
	return 0;
}
