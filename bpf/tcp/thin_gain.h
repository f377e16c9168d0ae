/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What the thin-stream mechanisms gain: for each retransmission, how much longer stock TCP would
 * have waited since the transmission before. Nothing here affects a connection.
 *
 * Stock TCP waits for its timer, unless the application's next message leaves first and draws a
 * SACK. Whether it would have is known only of a stream that kept pace through its last loss.
 */
#ifndef RTOR_TCP_THIN_GAIN_H
#define RTOR_TCP_THIN_GAIN_H

#include "pace.h"
#include "policy/stock_wait.h"
#include "state/maps.h"

/* What stock TCP's waits depend on. */
struct stock {
	__u32 srtt_us, rttvar_us, packets_out;
	__u16 has_sack, early_retrans;
};

static __always_inline struct stock read_stock(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return (struct stock){ tp->srtt_us >> 3, tp->rttvar_us, tp->packets_out,
			       read_bits(tp, rx_opt.sack_ok), probe_sysctl(sk, tcp_early_retrans) };
}

static __always_inline struct wait_terms wait_terms(const struct stock *stock, __u32 floor_us,
						    bool lone)
{
	return (struct wait_terms){
		.srtt_us = stock->srtt_us,
		.rto_us = stock->srtt_us +
			  (stock->rttvar_us > floor_us ? stock->rttvar_us : floor_us),
		.floor_us = floor_us,
		.jiffy_us = jiffies_to_us(1, host.hz),
		.probes = stock->has_sack && mode_has_probes(stock->early_retrans),
		.lone = lone,
	};
}

/* A retransmission, and the wait before it. */
struct resend {
	__u32 tries;   /* before this one */
	__u32 age_us;  /* since the last transmission */
	__u32 wait_us; /* since stock TCP would have set its timer */
	__u32 lone;
};

/* Global, as are others named rtor_*, so that the verifier goes through it once. */
__noinline __u32 rtor_saving_us(const struct stock *stock, const struct thin *thin,
				const struct resend *resend)
{
	struct wait_terms terms;
	__u32 stock_us, our_us, pace_us;

	if (!stock || !thin || !resend)
		return 0;
	terms = wait_terms(stock, thin->own_floor_us, resend->lone);
	stock_us = timer_wait_us(&terms, resend->tries);
	our_us = resend->wait_us;
	pace_us = thin->pace_ms * 1000;
	if (pace_us && stock->has_sack &&
	    (resend->lone ? thin->keeps_pace && pace_us < stock_us : pace_us < resend->age_us)) {
		stock_us = sack_wait_us(&terms, pace_us, resend->tries);
		our_us = resend->age_us;
	}
	return thin->own_floor_us && stock_us > our_us ? stock_us - our_us : 0;
}

static __always_inline __u32 saving_us(const struct sock *sk, const struct thin *thin,
				       const struct resend *resend)
{
	const struct stock stock = read_stock(sk);

	return rtor_saving_us(&stock, thin, resend);
}

/* Of a segment that is yet to be sent, if it is sent again after @wait_us. */
static __always_inline __u32 saving_after_us(const struct stock *stock, const struct thin *thin,
					     __u32 tries, __u32 wait_us)
{
	return rtor_saving_us(stock, thin,
			      &(struct resend){ tries, wait_us, wait_us, !stock->packets_out });
}

__noinline __u32 rtor_probe_saving_us(const struct stock *stock, const struct thin *thin,
				      __u32 floor_us, __u32 lone)
{
	struct wait_terms ours;
	__u32 wait_us;

	if (!stock || !thin || floor_us >= thin->own_floor_us)
		return 0;
	ours = wait_terms(stock, floor_us, lone);
	wait_us = timer_wait_us(&ours, 0);
	return rtor_saving_us(stock, thin, &(struct resend){ 0, wait_us, wait_us, lone });
}

/* Of the kernel's probe, if the bpf engine has lowered the RTO. */
static __always_inline __u32 probe_saving_us(const struct sock *sk, const struct thin *thin,
					     bool lone)
{
	const struct stock stock = read_stock(sk);

	return rtor_probe_saving_us(&stock, thin,
				    jiffies_to_us(inet_csk(sk)->icsk_rto_min, host.hz), lone);
}

/* `rtor trace` picks the saving up as the segment leaves. */
static __always_inline __u32 announce(struct thin *thin, __u32 saved_us)
{
	thin->saving_ms = saved_us < 0xffff * 1000 ? (saved_us + 500) / 1000 : 0xffff;
	return saved_us;
}

/* Of a retransmission that the engine is about to ask for. */
static __always_inline __u32 resend_saving_us(const struct sock *sk, struct thin *thin)
{
	__u32 age_us = earliest_age_us(sk, bpf_ktime_get_ns());
	__u32 quiet_us =
		jiffies_to_us((__u32)bpf_jiffies64() - tcp_sk(sk)->rcv_tstamp + 1, host.hz);
	struct resend resend = { tries_so_far(sk, thin), age_us, age_us,
				 tcp_sk(sk)->packets_out == 1 };

	/* An ACK of new data restarts stock TCP's timer; a duplicate ACK does not. */
	if (quiet_us < age_us && !tcp_sk(sk)->sacked_out)
		resend.wait_us = quiet_us;
	return announce(thin, saving_us(sk, thin, &resend));
}

static __always_inline struct flow *flow_of(struct thin *thin)
{
	return (void *)thin - __builtin_offsetof(struct flow, thin);
}

__noinline int rtor_count_saving(__u32 saved_us)
{
	count_thin_saving(saved_us);
	return 0;
}

static __always_inline void count_saving(struct thin *thin, __u32 saved_us)
{
	if (!saved_us)
		return;
	rtor_count_saving(saved_us);
	flow_of(thin)->figures.thin_fired++;
	thin->saved_ms += (saved_us + 500) / 1000;
}

/* @early: the engine has asked for this timeout, or has resent since the timer was set. */
static __always_inline void gain_on_timeout(const struct sock *sk, struct thin *thin, bool early)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	__u32 wait_us =
		mean_expiry_us(jiffies_to_us(icsk->icsk_rto, host.hz), jiffies_to_us(1, host.hz));
	struct resend resend = { tries_so_far(sk, thin), wait_us, wait_us,
				 tcp_sk(sk)->packets_out == 1 };

	thin->hurried = false;
	if (early) {
		count_saving(thin, resend_saving_us(sk, thin));
		return;
	}

	/* No hook runs when a probe leaves. */
	if (resend.tries == 1 && !icsk->icsk_retransmits && ca_state(sk) < TCP_CA_Recovery)
		count_saving(thin, probe_saving_us(sk, thin, resend.lone));

	/* Unless the RTO is lowered or has not backed off, this timeout is stock TCP's own. */
	if (icsk->icsk_rto_min < us_to_jiffies(thin->own_floor_us, host.hz) ||
	    thin->borrowed & BORROWED_LINEAR || icsk->icsk_backoff < icsk->icsk_retransmits)
		count_saving(thin, announce(thin, saving_us(sk, thin, &resend)));
}

/* For an ACK of new data that does not take the fast path. */
static __always_inline void gain_on_ack(const struct sock *sk, struct thin *thin,
					const struct ack_sample *sample)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (tries_so_far(sk, thin) && tp->tlp_high_seq && !after(tp->tlp_high_seq, tp->snd_una) &&
	    ca_state(sk) < TCP_CA_Recovery)
		count_saving(thin, probe_saving_us(sk, thin, sample->pkts_acked == 1));
	thin->saving_ms = 0;
	thin->hurried = false;
}

#endif
