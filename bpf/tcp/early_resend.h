/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A thin stream's floor with ENGINE_RESENDS. The module calls us back when the learned wait is
 * over, and if the ACK has not come by then, we have the kernel send a probe or a fast retransmit.
 * The RTO and the kernel's own timer are left alone, so nothing in the socket changes until an ACK
 * is overdue.
 */
#ifndef RTOR_TCP_EARLY_RESEND_H
#define RTOR_TCP_EARLY_RESEND_H

#include "kernel/module.h"
#include "learning.h"
#include "own_timer.h"
#include "state/brakes.h"
#include "state/copies.h"
#include "timeouts.h"

static __always_inline __u32 clock_us(__u64 ns)
{
	return ns / NSEC_PER_USEC;
}

/* A call cannot be cancelled. One that comes sooner will do: it asks for the next. */
static __always_inline void call_back_in(struct sock *sk, struct fast_path *fast, __u32 delay_us)
{
	__u32 now = bpf_jiffies64(), delay = (__u64)delay_us * host.hz / USEC_PER_SEC;

	if (fast->call_at - now > delay && !rtor_call_back_in(sk, delay))
		fast->call_at = now + delay;
}

/* A probe would resend the newest segment, which is the wrong one if an older was lost. */
static __always_inline bool prefers_oldest(const struct sock *sk, const struct thin *thin)
{
	return often_overlaps(&thin->overlap) && has_sack(sk) && setting(RTOR_KEY_THIN_OVERLAP);
}

static __always_inline void set_floor(struct sock *sk, struct thin *thin, struct fast_path *fast,
				      struct floor floor)
{
	const struct own_timer timer = own_timer(tcp_sk(sk)->srtt_us >> 3, thin, floor);

	thin->floor_us = timer.floor_us;
	thin->lowered = thin->floor_us < thin->own_floor_us;

	/* Whole jiffies, so that a send need not round. */
	fast->wait_us =
		jiffies_to_us(us_to_jiffies(timer.rtt_us + timer.floor_us, host.hz), host.hz);
	if (!thin->lowered)
		fast->wait_us = 0;
}

/* The first segment after a pause is leaving. */
static __always_inline void await_ack(struct sock *sk, struct fast_path *fast)
{
	if (fast->wait_us)
		call_back_in(sk, fast, fast->wait_us);
}

/*
 * After an ACK of new data. As in RTO Restart, the wait counts from when the oldest segment was
 * sent, unless it is over already. The tail of a burst has queued behind the rest, so its wait
 * counts from now.
 */
static __always_inline void await_next_ack(struct sock *sk, struct thin *thin,
					   struct fast_path *fast)
{
	__u64 now_ns = tcp_sk(sk)->tcp_clock_cache;
	__u32 age_us;

	thin->tries = thin->was_braked = 0;
	if (!fast->wait_us || !tcp_sk(sk)->packets_out)
		return;
	age_us = earliest_age_us(sk, now_ns);
	if (thin->was_thick || age_us >= fast->wait_us)
		age_us = 0;
	thin->waiting_since_us = clock_us(now_ns) - age_us;
	call_back_in(sk, fast, fast->wait_us - age_us);
}

static __always_inline __u32 tries_at_one_pace(const struct sock *sk, const struct thin *thin,
					       __u32 wait_us, __u32 rto_us)
{
	return may_skip_backoff(sk, thin) ? linear_tries(wait_us, rto_us) : 0;
}

/* Its ACK is not due yet, so a probe could only spoil the SACK that it may bring. */
static __always_inline bool newest_is_on_its_way(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	return jiffies_to_us((__u32)bpf_jiffies64() - tp->lsndtime + 1, host.hz) <
		       tp->rtt_min.s[0].v &&
	       has_sack(sk) && setting(RTOR_KEY_THIN_OVERLAP);
}

static __always_inline bool resend(struct sock *sk, struct thin *thin)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	/* The newest segment may have been SACKed, and a probe's repair would not be noticed. */
	if (has_sack(sk) && (tp->sacked_out || ca_state(sk) == TCP_CA_Recovery))
		return !rtor_resend_oldest(sk);
	if (tp->packets_out == 1 || !(prefers_oldest(sk, thin) || newest_is_on_its_way(sk)))
		return !rtor_probe(sk);
	if (rtor_resend_oldest(sk))
		return false;
	thin->bundle = thin->bundle ?: BUNDLE_SENT;
	thin->bundle_start = tp->snd_una;
	count(RTOR_THIN_OVERLAP);
	return true;
}

/*
 * An ACK that frees no segment has come after a bundle. It is a SACK, which shows that the resend
 * was needed, unless it covers the bundle's first part: then that part's own ACK was only late.
 */
static __always_inline void judge_bundle(const struct sock *sk, struct thin *thin,
					 const struct fast_path *fast)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 latency_us =
		fast->wait_us + clock_us(tp->tcp_clock_cache) - thin->waiting_since_us;

	if ((__u16)tp->snd_una == thin->bundle_start) {
		thin->bundle = BUNDLE_NEEDED;
		return;
	}
	if (thin->tries)
		teach(thin, (struct lesson){ latency_us, .resends = thin->tries });
	thin->bundle_start = tp->snd_una;
	thin->tries = 0;
}

/* We have been called back, for this or any other reason. */
static __always_inline void resend_if_overdue(struct sock *sk, struct thin *thin,
					      struct fast_path *fast)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	__u32 rto_us = jiffies_to_us(icsk->icsk_rto, host.hz), linear, wait_us, waited_us;
	__u64 now_ns = bpf_ktime_get_ns();
	__u8 tries;

	/* After a real timeout, or with the peer's window closed, the kernel goes on alone. */
	if (!fast->wait_us || !tcp_sk(sk)->packets_out || !tcp_sk(sk)->snd_wnd ||
	    icsk->icsk_retransmits || !thin_wanted() || !thin_now(sk, thin))
		return;

	tries = allowed_tries(&thin->learner);
	if (thin->tries >= tries ||
	    (tries == 1 && !deserves_only_try(tcp_sk(sk)->packets_out, has_sack(sk))))
		return;

	/* Before the first ACK, a hook may have taken over without our knowing. */
	if (tcp_sk(sk)->bytes_acked <= 1 && own_copy_state(sk))
		return;
	linear = tries_at_one_pace(sk, thin, fast->wait_us, rto_us);
	wait_us = next_wait_us(fast->wait_us, thin->tries, linear, rto_us);
	waited_us = earliest_age_us(sk, now_ns);
	if (waited_us > clock_us(now_ns) - thin->waiting_since_us)
		waited_us = clock_us(now_ns) - thin->waiting_since_us;

	if (wait_us && waited_us >= wait_us) {
		__u32 saved_us;

		if (!take_token(way_of(sk), FOR_REPAIR)) {
			thin->was_braked = !!thin->tries;
			return;
		}
		saved_us = resend_saving_us(sk, thin);
		if (resend(sk, thin)) {
			count_saving(thin, saved_us);
			if (thin->tries && thin->tries <= linear)
				count(RTOR_THIN_LINEAR);
		} else {
			thin->saving_ms = 0;
		}
		thin->waiting_since_us = clock_us(now_ns);
		wait_us = next_wait_us(fast->wait_us, ++thin->tries, linear, rto_us);
		waited_us = 0;
	}
	if (wait_us)
		call_back_in(sk, fast, wait_us - waited_us);
}

#endif
