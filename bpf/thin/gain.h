/* SPDX-License-Identifier: GPL-2.0 */
/*
 * An estimate of what the thin-stream mechanisms gain. Each early resend claims the time that stock
 * TCP would have waited longer, by stock_wait.h. The claim is counted once an ACK has shown that
 * the resend was needed. Nothing here affects a connection. The socket is read by probes, as some
 * callers know it only by its address.
 */
#ifndef RTOR_THIN_GAIN_H
#define RTOR_THIN_GAIN_H

#include "common/histogram.h"
#include "common/maps.h"
#include "kernel/socket.h"
#include "state.h"
#include "stock_wait.h"
#include "worth.h"

static __always_inline struct wait_terms read_wait_terms(const struct sock *sk, __u32 floor_us,
							 __u32 lone)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 srtt_us = probe_field(tp, srtt_us) >> 3;
	const __u32 has_sack = probe_bits(tp, rx_opt.sack_ok);

	return (struct wait_terms){
		.srtt_us = srtt_us,
		.rto_us = srtt_us + at_least(probe_field(tp, rttvar_us), floor_us),
		.floor_us = floor_us,
		.jiffy_us = jiffies_to_us(1, host.hz),
		.has_sack = has_sack,
		.probes = has_sack && mode_has_probes(probe_sysctl(sk, tcp_early_retrans)),
		.lone = lone,
	};
}

__noinline __u32 rtor_saving_us(__u64 socket, __u32 stock_floor_us, const struct pace *pace,
				const struct early *ours)
{
	struct wait_terms stock;

	if (!stock_floor_us || !pace || !ours)
		return 0;
	stock = read_wait_terms((const void *)socket, stock_floor_us, ours->lone);
	return saving_us(&stock, pace, ours);
}

/* Of the kernel's own probe, which leaves sooner if rto_min is below the stock floor. */
__noinline __u32 rtor_saving_of_probe_us(__u64 socket, const struct thin *thin, __u32 lone)
{
	const struct inet_connection_sock *icsk = (const void *)socket;
	const __u32 floor_us = jiffies_to_us(probe_field(icsk, icsk_rto_min), host.hz);
	struct wait_terms terms;
	__u32 wait_us;

	if (!thin || floor_us >= thin->stock_floor_us)
		return 0;
	terms = read_wait_terms((const void *)socket, floor_us, lone);
	wait_us = timer_wait_us(&terms, 0);
	return rtor_saving_us(socket, thin->stock_floor_us, &thin->pace,
			      &(struct early){ 0, wait_us, wait_us, lone });
}

/* One that leaves now. An ACK of new data restarts stock TCP's timer; a duplicate ACK does not. */
static __always_inline struct early early_now(const struct sock *sk, __u32 tries, __u32 age_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 quiet_us =
		jiffies_to_us((__u32)bpf_jiffies64() - probe_field(tp, rcv_tstamp) + 1, host.hz);

	return (struct early){ tries, age_us,
			       probe_field(tp, sacked_out) ? age_us : at_most(quiet_us, age_us),
			       probe_field(tp, packets_out) == 1 };
}

static __always_inline void claim(struct gain *gain, __u32 resends, __u64 saved_us)
{
	gain->claims = at_most(gain->claims + resends, MOST_CLAIMS);
	gain->claimed_ms = at_most(gain->claimed_ms + (saved_us + 500) / 1000, MOST_GAIN_MS);
}

static __always_inline void count_saving(struct gain *gain, __u32 saved_us)
{
	if (!saved_us)
		return;
	count(RTOR_THIN_FIRED);
	gain->fired++;
	claim(gain, 1, saved_us);
}

/* Returns how many of the resends were needless. */
__noinline int rtor_settle_claims(struct gain *gain, __u32 worth, __u32 are_copies)
{
	__u32 claims, saved_us;

	if (!gain || !gain->claims)
		return 0;
	claims = gain->claims;
	saved_us = worth == WORTH_NEEDED ? gain->claimed_ms * 1000 : 0;
	gain->saved_ms += saved_us / 1000;
	gain->claims = gain->claimed_ms = gain->is_unsure = gain->worth = 0;
	count_by(RTOR_THIN_SAVED_US, saved_us);
	count_by(RTOR_THIN_SAVED_UPTO_4MS + saved_bucket(saved_us / claims) - RTOR_SAVED_UPTO_4MS,
		 claims);
	if (worth < WORTH_LOST_ACK)
		return 0;
	count_by(worth == WORTH_NEEDLESS ? RTOR_THIN_NEEDLESS : RTOR_THIN_LOST_ACK, claims);
	if (are_copies)
		count_by(worth == WORTH_NEEDLESS ? RTOR_COPY_NEEDLESS : RTOR_COPY_LOST_ACK, claims);
	return worth == WORTH_NEEDLESS ? claims : 0;
}

/* For an ACK of new data, while there are claims. Returns the same. */
__noinline int rtor_weigh_claims(struct thin *thin, const struct ack *ack,
				 const struct resends *ours, __u32 are_copies)
{
	struct gain *gain;

	if (!thin || !ack || !ours)
		return 0;
	gain = &thin->gain;
	if (gain->is_unsure && ours->cleared_count)
		return rtor_settle_claims(gain, WORTH_NEEDLESS, are_copies);
	if (ours->count || ack->resent)
		gain->worth = worth_of(&thin->estimator, ack, ours);
	gain->is_unsure = ours->is_unsure && gain->worth <= WORTH_NEEDED;
	return gain->is_unsure ? 0 : rtor_settle_claims(gain, gain->worth, are_copies);
}

/* Since the last ACK of new data. */
static __always_inline __u32 tries_so_far(const struct sock *sk, const struct thin *thin)
{
	return (__u16)(tcp_sk(sk)->total_retrans - thin->retransmits);
}

/* For a retransmission that the kernel is about to make. */
static __always_inline void count_early(const struct sock *sk, struct thin *thin, struct early ours)
{
	const __u32 saved_us =
		rtor_saving_us(address_of(sk), thin->stock_floor_us, &thin->pace, &ours);

	thin->gain.last_ms = at_most((saved_us + 500) / 1000, MOST_GAIN_MS);
	thin->gain.last_before = tcp_sk(sk)->total_retrans;
	count_saving(&thin->gain, saved_us);
}

/* No callback runs when a probe leaves, so it is counted at the next. */
static __always_inline void count_probe(const struct sock *sk, struct thin *thin, bool lone)
{
	if (tries_so_far(sk, thin) && ca_state(sk) < TCP_CA_Recovery)
		count_saving(&thin->gain, rtor_saving_of_probe_us(address_of(sk), thin, lone));
}

#endif
