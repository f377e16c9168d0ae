/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The base algorithm: the kernel's own CUBIC, Reno or BBR, as the loader has chosen in host.algo.
 * The verifier drops the calls to the others.
 *
 * The one thing that is fixed at build time is the shape of the kernel's interface. A kfunc has one
 * prototype in an object, and libbpf 1.1 allows no callback that the kernel lacks. INTERFACE is the
 * first release that had the shape, and the loader picks a build by BTF:
 *
 *	601
 *	610	cong_control() and bbr_main() take two more arguments
 *	701	the start of a transmission has a callback and kfuncs of its own, and the base
 *		algorithms want no other event
 *	704	tso_segs() replaces min_tso_segs(), and returns a count and not a lower bound
 */
#ifndef RTOR_KERNEL_BASE_H
#define RTOR_KERNEL_BASE_H

#include <internal/module.h>

#include "socket.h"

/* A member of struct tcp_congestion_ops. */
#define CALLBACK(name, ...) SEC("struct_ops/" #name) BPF_PROG(name, __VA_ARGS__)

extern void tcp_reno_cong_avoid(struct sock *sk, __u32 ack, __u32 acked) __ksym;
extern __u32 tcp_reno_ssthresh(struct sock *sk) __ksym;
extern __u32 tcp_reno_undo_cwnd(struct sock *sk) __ksym;

extern void cubictcp_init(struct sock *sk) __ksym __weak;
extern void cubictcp_acked(struct sock *sk, const struct ack_sample *sample) __ksym __weak;
extern void cubictcp_state(struct sock *sk, __u8 state) __ksym __weak;
extern void cubictcp_cong_avoid(struct sock *sk, __u32 ack, __u32 acked) __ksym __weak;
extern __u32 cubictcp_recalc_ssthresh(struct sock *sk) __ksym __weak;
extern void cubictcp_cwnd_event(struct sock *sk, enum tcp_ca_event event) __ksym __weak;
extern void cubictcp_cwnd_event_tx_start(struct sock *sk) __ksym __weak;

extern void bbr_init(struct sock *sk) __ksym __weak;
extern void bbr_set_state(struct sock *sk, __u8 state) __ksym __weak;
extern __u32 bbr_ssthresh(struct sock *sk) __ksym __weak;
extern __u32 bbr_undo_cwnd(struct sock *sk) __ksym __weak;
extern __u32 bbr_sndbuf_expand(struct sock *sk) __ksym __weak;
extern void bbr_cwnd_event(struct sock *sk, enum tcp_ca_event event) __ksym __weak;
extern void bbr_cwnd_event_tx_start(struct sock *sk) __ksym __weak;

static __always_inline bool base_is_bbr(void)
{
	return host.algo == ALGO_BBR;
}

static __always_inline bool base_is_cubic(void)
{
	return host.algo != ALGO_BBR && host.algo != ALGO_RENO;
}

static __always_inline void base_init(struct sock *sk)
{
	if (base_is_cubic())
		cubictcp_init(sk);
	else if (base_is_bbr())
		bbr_init(sk);
}

static __always_inline void base_acked(struct sock *sk, const struct ack_sample *sample)
{
	if (base_is_cubic())
		cubictcp_acked(sk, sample);
}

static __always_inline void base_set_state(struct sock *sk, __u8 state)
{
	if (base_is_cubic())
		cubictcp_state(sk, state);
	else if (base_is_bbr())
		bbr_set_state(sk, state);
}

static __always_inline void base_cong_avoid(struct sock *sk, __u32 ack, __u32 acked)
{
	if (base_is_cubic())
		cubictcp_cong_avoid(sk, ack, acked);
	else
		tcp_reno_cong_avoid(sk, ack, acked);
}

static __always_inline __u32 base_ssthresh(struct sock *sk)
{
	if (base_is_cubic())
		return cubictcp_recalc_ssthresh(sk);
	return base_is_bbr() ? bbr_ssthresh(sk) : tcp_reno_ssthresh(sk);
}

static __always_inline __u32 base_undo_cwnd(struct sock *sk)
{
	return base_is_bbr() ? bbr_undo_cwnd(sk) : tcp_reno_undo_cwnd(sk);
}

#if INTERFACE >= 610
#define CONTROL_PARAMS struct sock *sk, __u32 ack, int flag, const struct rate_sample *rs
#define CONTROL_ARGS sk, ack, flag, rs
#else
#define CONTROL_PARAMS struct sock *sk, const struct rate_sample *rs
#define CONTROL_ARGS sk, rs
#endif

extern void bbr_main(CONTROL_PARAMS) __ksym __weak;

/* The module calls cwnd_event() too. */
static __always_inline bool is_called_back(enum tcp_ca_event event)
{
	return host.has_module && (int)event == RTOR_EVENT_CALLED_BACK;
}

/* For the kernel's own events. */
static __always_inline void base_cwnd_event(struct sock *sk, enum tcp_ca_event event)
{
	if (INTERFACE < 701 && base_is_cubic())
		cubictcp_cwnd_event(sk, event);
	else if (INTERFACE < 701 && base_is_bbr())
		bbr_cwnd_event(sk, event);
}

static __always_inline void base_tx_start(struct sock *sk)
{
	if (base_is_cubic())
		cubictcp_cwnd_event_tx_start(sk);
	else if (base_is_bbr())
		bbr_cwnd_event_tx_start(sk);
}

static __always_inline bool is_tx_start(enum tcp_ca_event event)
{
	return INTERFACE < 701 && event == CA_EVENT_TX_START;
}

static __always_inline bool is_cwnd_restart(enum tcp_ca_event event)
{
	return (int)event == (int)bpf_core_enum_value(enum tcp_ca_event, CA_EVENT_CWND_RESTART);
}

#if INTERFACE >= 701
#define TX_START_MEMBER void (*cwnd_event_tx_start)(struct sock * sk);
#define TX_START_OP .cwnd_event_tx_start = (void *)rtor_tx_start,
#else
#define TX_START_MEMBER
#define TX_START_OP
#endif

/* Those of struct tcp_congestion_ops that all algorithms have. libbpf matches them by name. */
#define COMMON_MEMBERS                                                         \
	char name[TCP_CA_NAME_MAX];                                            \
	__u32 flags;                                                           \
	void (*init)(struct sock * sk);                                        \
	void (*release)(struct sock * sk);                                     \
	void (*pkts_acked)(struct sock * sk, const struct ack_sample *sample); \
	void (*set_state)(struct sock * sk, __u8 ca);                          \
	void (*cwnd_event)(struct sock * sk, enum tcp_ca_event event);         \
	TX_START_MEMBER                                                        \
	void (*cong_avoid)(struct sock * sk, __u32 ack, __u32 acked);          \
	__u32 (*ssthresh)(struct sock * sk);                                   \
	__u32 (*undo_cwnd)(struct sock * sk)

#define COMMON_OPS(suffix)                                                            \
	TX_START_OP.name = NAME_PLACEHOLDER suffix, .flags = TCP_CONG_NON_RESTRICTED, \
	.init = (void *)rtor_init, .release = (void *)rtor_release,                   \
	.pkts_acked = (void *)rtor_pkts_acked, .set_state = (void *)rtor_set_state,   \
	.cwnd_event = (void *)rtor_cwnd_event, .ssthresh = (void *)rtor_ssthresh,     \
	.undo_cwnd = (void *)rtor_undo_cwnd

/*
 * The callback that sizes a TSO packet, and so runs before every attempt to send. Where the base
 * has none, the answer is the one that the kernel would reach without it.
 */
#if INTERFACE >= 704
#define TSO_CALLBACK tso_segs
#define TSO_PARAMS struct sock *sk, __u32 mss_now
#define base_tso_answer(least) \
	(base_is_bbr() ? bbr_tso_segs(sk, mss_now) : tcp_tso_autosize(sk, mss_now, least))
extern __u32 bbr_tso_segs(TSO_PARAMS)
__ksym __weak;
extern __u32 tcp_tso_autosize(const struct sock *sk, unsigned int mss_now, int least) __ksym;
#else
#define TSO_CALLBACK min_tso_segs
#define TSO_PARAMS struct sock *sk
#define base_tso_answer(least) (base_is_bbr() ? bbr_min_tso_segs(sk) : (least))
extern __u32 bbr_min_tso_segs(TSO_PARAMS)
__ksym __weak;
#endif

#endif
