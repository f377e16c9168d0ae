/* SPDX-License-Identifier: GPL-2.0 */
/* The kernel's timer has expired: what that has gained, and what each means asks of the next. */
#ifndef RTOR_REPAIR_EXPIRY_H
#define RTOR_REPAIR_EXPIRY_H

#include "own_timer.h"
#include "thin/detection.h"
#include "timeouts.h"

/* Unless we have brought it forward or kept it from backing off, a timeout is stock TCP's own. */
static __always_inline void count_timeout(const struct sock *sk, const struct repair *repair,
					  struct thin *thin)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	const __u32 tries = tries_so_far(sk, thin), lone = tcp_sk(sk)->packets_out == 1;
	const __u32 wait_us =
		mean_expiry_us(jiffies_to_us(icsk->icsk_rto, host.hz), jiffies_to_us(1, host.hz));
	struct early ours = { tries, wait_us, wait_us, lone };

	if (tries == 1 && !icsk->icsk_retransmits && repair->lowered.rto_min)
		count_probe(sk, thin, lone);
	if (repair->timer.tries || repair->timer.hurried)
		ours = early_now(sk, tries, earliest_age_us(sk, bpf_ktime_get_ns()));
	else if (!repair->lowered.rto_min && !(repair->borrowed.options & BORROWED_LINEAR) &&
		 icsk->icsk_backoff >= icsk->icsk_retransmits)
		return;
	count_early(sk, thin, ours);
}

/* @acts says whether an engine is the connection's means. */
static __always_inline void repair_on_timeout(struct sock *sk, struct repair *repair,
					      struct thin *thin, bool acts)
{
	const __u32 rto_ms = rto_ms_with_floor(sk, 0);
	const __u32 started_us = repair->timer.tries ?
					 timer_clock_start_us(&repair->timer, rto_ms * 1000) :
					 2 * rto_ms * 1000;
	struct wait wait = {};

	choose_wait(sk, thin, &wait);
	count_timeout(sk, repair, thin);
	repair->timer.hurried = false;
	on_timeout(sk, &repair->borrowed, thin->stock_floor_us,
		   (struct timeout){
			   .linear = acts && !repair->timer.tries && wait.tries == ALL_TRIES &&
				     setting(RTOR_KEY_THIN_LINEAR),
			   .started_ms = started_us / 1000,
			   .keeps_trying = repair->is_hooked && wait.tries > 1 && thin_wanted(sk),
		   });
}

#endif
