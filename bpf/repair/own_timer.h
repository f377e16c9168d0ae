/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Repair by the module's timer. The module calls us back when the wait is over, and if the ACK has
 * not come by then, we have the kernel send a probe or a fast retransmit. The RTO and the kernel's
 * own timer are left alone, so nothing in the socket changes until an ACK is overdue.
 */
#ifndef RTOR_REPAIR_OWN_TIMER_H
#define RTOR_REPAIR_OWN_TIMER_H

#include "brake/brake.h"
#include "kernel/module.h"
#include "state.h"
#include "thin/gain.h"
#include "thin/wait.h"
#include "tries.h"

/* A call cannot be cancelled. One that comes sooner will do: it asks for the next. */
static __always_inline void call_back_in(struct sock *sk, struct own_timer *timer, __u32 delay_us)
{
	__u32 now = bpf_jiffies64(), delay = (__u64)delay_us * host.hz / USEC_PER_SEC;

	if (timer->call_at - now > delay && !rtor_call_back_in(sk, delay))
		timer->call_at = now + delay;
}

/* For an ACK of new data. Without timestamps, only a later DSACK shows that it was merely late. */
__noinline int rtor_timer_explain(struct own_timer *timer, struct ack *ack, struct resends *ours)
{
	if (!timer || !ack || !ours)
		return 0;
	if (timer->unsure_tries && ack->duplicates >= timer->unsure_tries) {
		ours->cleared_count = timer->unsure_tries;
		ours->cleared_us = timer->unsure_ms * 1000;
		ack->duplicates -= timer->unsure_tries;
	}
	ours->count = at_most(timer->tries, ack->resent);
	timer->unsure_tries = ack->latency_us ? 0 : ours->count;
	ours->is_unsure = timer->unsure_tries;
	if (timer->unsure_tries)
		timer->unsure_ms = at_most(
			(timer->tries * timer->wait_us + ack->at_us - timer->since_us) / 1000 + 1,
			0xffff);
	timer->tries = timer->took_oldest = timer->hurried = 0;
	return 0;
}

/* In whole jiffies, so that a send need not round. */
static __always_inline void timer_set_wait(struct own_timer *timer, const struct wait *wait)
{
	timer->wait_us =
		wait->is_early ? jiffies_to_us(us_to_jiffies(wait->us, host.hz), host.hz) : 0;
}

/*
 * After an ACK of new data. As in RTO Restart, the wait counts from when the oldest segment was
 * sent, unless it is over already. The tail of a burst has queued behind the rest, so its wait
 * counts from now.
 */
static __always_inline void timer_await_next(struct sock *sk, struct own_timer *timer, bool is_thin)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 age_us;

	timer->after_burst = !is_thin || (timer->after_burst && tp->packets_out);
	if (!timer->wait_us || !tp->packets_out)
		return;
	age_us = earliest_age_us(sk, tp->tcp_clock_cache);
	if (timer->after_burst || age_us >= timer->wait_us)
		age_us = 0;
	timer->since_us = tp->tcp_mstamp - age_us;
	call_back_in(sk, timer, timer->wait_us - age_us);
}

/* The first segment after a pause is leaving. */
static __always_inline void timer_await_first(struct sock *sk, struct own_timer *timer)
{
	if (timer->wait_us)
		call_back_in(sk, timer, timer->wait_us);
}

/* A probe resends the newest segment, which is the wrong one if an older was lost. */
static __always_inline bool resend_now(struct sock *sk, struct own_timer *timer)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	/* The newest may have been SACKed, and a probe's repair would not be noticed. */
	if (has_sack(sk) && (tp->sacked_out || ca_state(sk) == TCP_CA_Recovery))
		return !rtor_resend_oldest(sk);
	if (tp->packets_out == 1 || !has_sack(sk) || !setting(RTOR_KEY_THIN_OVERLAP))
		return !rtor_probe(sk);
	if (rtor_resend_oldest(sk))
		return false;
	count(RTOR_THIN_OVERLAP);
	timer->took_oldest = true;
	return true;
}

/*
 * From the original to when the kernel's clock for giving up starts, at least. That is at its first
 * fast retransmit, or else at the timeout which comes an RTO after the last probe.
 */
static __always_inline __u32 timer_clock_start_us(const struct own_timer *timer, __u32 rto_us)
{
	return timer->took_oldest ? 0 : timer->tries * timer->wait_us + rto_us;
}

/*
 * Perhaps only the oldest segment's ACK was lost. A needless resend would make the kernel believe
 * in reordering, and find losses later from then on. So where ACKs follow each other closely, we
 * wait for up to two more, unless one brings a SACK. Returns the time between them, or 0.
 */
static __always_inline __u32 ack_gap_us(const struct sock *sk, __u64 now_ns, __u32 age_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 newest_age_us = at_most((now_ns - tp->tcp_wstamp_ns) / NSEC_PER_USEC, age_us);
	const __u32 gap_us = (age_us - newest_age_us) / at_least(tp->packets_out - 1, 1);

	return has_sack(sk) && !tp->sacked_out && gap_us < least_rtt_us(sk) / 2 ? gap_us : 0;
}

/* We have been called back, for this or any other reason. */
static __always_inline void timer_on_called_back(struct sock *sk, struct own_timer *timer,
						 struct thin *thin, __u32 tries)
{
	const __u32 rto_us = jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz);
	const __u32 linear = tries == ALL_TRIES && setting(RTOR_KEY_THIN_LINEAR) ?
				     linear_tries(timer->wait_us, rto_us) :
				     0;
	const __u64 now_ns = bpf_ktime_get_ns();
	const __u32 now_us = now_ns / NSEC_PER_USEC, age_us = earliest_age_us(sk, now_ns);
	__u32 wait_us = next_wait_us(timer->wait_us, timer->tries, linear, rto_us);
	__u32 waited_us = at_most(age_us, now_us - timer->since_us), gap_us;

	/* After a real timeout, or with the peer's window closed, the kernel goes on alone. */
	if (!wait_us || timer->tries >= tries || !tcp_sk(sk)->packets_out || !tcp_sk(sk)->snd_wnd ||
	    inet_csk(sk)->icsk_retransmits)
		return;
	gap_us = timer->tries ? 0 : ack_gap_us(sk, now_ns, age_us);
	wait_us += waited_us < wait_us + gap_us ? gap_us : 2 * gap_us;
	if (waited_us >= wait_us) {
		if (!take_token(way_of(sk), FOR_REPAIR))
			return;
		if (resend_now(sk, timer)) {
			count_early(sk, thin, early_now(sk, tries_so_far(sk, thin), age_us));
			if (timer->tries && timer->tries <= linear)
				count(RTOR_THIN_LINEAR);
		}
		timer->since_us = now_us;
		wait_us = next_wait_us(timer->wait_us, ++timer->tries, linear, rto_us);
		waited_us = 0;
	}
	if (wait_us)
		call_back_in(sk, timer, wait_us - waited_us);
}

#endif
