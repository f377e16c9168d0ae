/* SPDX-License-Identifier: GPL-2.0 */
/* The bpf engine's part in the thin-stream mechanisms. */
#ifndef RTOR_ENGINE_BPF_FLOOR_H
#define RTOR_ENGINE_BPF_FLOOR_H

#include "bpf.h"
#include "policy/ack_delay.h"

/*
 * Here the floor is the socket's rto_min, left low so that the estimator does wear the RTO down, by
 * a quarter of the way each round trip. Only a late ACK can drive it up again, and only if it
 * exceeds rto_min: so to go up we follow the RTO with rto_min, which keeps each gain.
 *
 * Without timestamps a needless retransmission yields no sample, and there would be no way up.
 */
static __always_inline __u32 engine_set_floor(struct sock *sk, struct thin *thin,
					      const struct floor *floor)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 srtt_us = tp->srtt_us >> 3, rttvar_us = tp->rttvar_us, floor_us, rto_min;

	/* The RTO will sink with the SRTT, which we could not make up for. */
	thin->low_srtt_us = srtt_us < thin->low_srtt_us ?
				    srtt_us :
				    thin->low_srtt_us + (srtt_us - thin->low_srtt_us) / 32;
	floor_us =
		bounded_floor_us(floor->wait_us, thin->low_srtt_us, floor->min_us, floor->max_us);
	rto_min = us_to_jiffies(floor_us < rttvar_us ? floor_us : rttvar_us, host.hz);
	rto_min = rto_min > RTO_MIN_LOWEST ? rto_min : RTO_MIN_LOWEST;

	if (rto_min != inet_csk(sk)->icsk_rto_min &&
	    (!read_bits(tp, rx_opt.tstamp_ok) || route_locks_rto_min(sk) ||
	     !rto_min_restorable(us_to_jiffies(thin->own_floor_us, host.hz), host.hz) ||
	     !set_rto_min(sk, rto_min))) {
		if (!thin->hindered)
			count(RTOR_THIN_CANNOT_LOWER);
		thin->hindered = true;
		return thin->floor_us;
	}
	thin->lowered = floor_us < thin->own_floor_us;
	return jiffies_to_us(rto_min, host.hz);
}

static __always_inline void engine_keep_floor(struct sock *sk, __u32 rto)
{
}

/*
 * The kernel adds to its timer any time that pacing owes, and we may set the pace. So one segment
 * can have a longer timer than the worn RTO. The price is that data written in that time waits for
 * it to pass.
 */
static __always_inline bool engine_stretch(struct sock *sk, struct thin *thin, __u64 stretch_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__s64 idle_ns = tp->tcp_clock_cache - tp->tcp_wstamp_ns;
	__u64 idle_us = idle_ns > 0 ? (__u64)idle_ns / NSEC_PER_USEC : 0;
	__u32 bytes = tp->write_seq - tp->snd_nxt;

	if (!stretch_us || !bytes || bytes > tp->mss_cache || thin->own_pacing_rate)
		return false;
	/* An MTU probe would leave before we could put the rate back. */
	if (read_bits(inet_csk(sk), icsk_mtup.enabled))
		return false;
	thin->own_pacing_rate = (sk->sk_pacing_rate >> 10) + 1;
	if (sk->sk_pacing_status == SK_PACING_NONE) {
		sk->sk_pacing_status = SK_PACING_NEEDED;
		thin->borrowed_pacing = true;
	}

	/* The kernel forgives up to half of the time for having been idle. */
	stretch_us += idle_us < stretch_us ? idle_us : stretch_us;
	sk->sk_pacing_rate = bytes * USEC_PER_SEC / stretch_us + 1;
	return true;
}

static __always_inline void engine_end_stretch(struct sock *sk, struct thin *thin, bool last_chance)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (thin->own_pacing_rate)
		sk->sk_pacing_rate = (__u64)thin->own_pacing_rate << 10;
	thin->own_pacing_rate = 0;

	/* Any sooner, and segments would leave before the time that they are stamped with. */
	if (thin->borrowed_pacing && (last_chance || tp->tcp_wstamp_ns <= tp->tcp_clock_cache)) {
		if (sk->sk_pacing_status == SK_PACING_NEEDED)
			sk->sk_pacing_status = SK_PACING_NONE;
		thin->borrowed_pacing = false;
	}
}

static __always_inline bool engine_skip_probes(struct sock *sk, struct thin *thin, bool skip)
{
	return false;
}

/* The kernel's linear timeouts start from the worn RTO. */
static __always_inline bool engine_on_timeout(struct sock *sk, const struct thin *thin, bool linear)
{
	return false;
}

static __always_inline bool engine_resend_now(struct sock *sk)
{
	return false;
}

#endif
