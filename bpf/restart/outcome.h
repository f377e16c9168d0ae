/* SPDX-License-Identifier: GPL-2.0 */
/*
 * What came of a restart: did its timer send a retransmission, and was that needed?
 *
 * No callback runs when a probe leaves, nor for a DSACK that finds nothing outstanding. So both are
 * worked out afterwards from the socket's own totals, at its next callback or when it closes.
 */
#ifndef RTOR_RESTART_OUTCOME_H
#define RTOR_RESTART_OUTCOME_H

#include "common/events.h"
#include "common/histogram.h"
#include "state.h"

static __always_inline void outcome_on_restart(struct sock *sk, struct restarts *state,
					       __u32 saved_us, bool exact)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	count_by(RTOR_SHORTENED_US, saved_us);
	state->count++;
	state->armed = (struct armed){
		.saved_us = saved_us,
		.expires = timer_expires(sk),
		.snd_nxt = tp->snd_nxt,
		.retransmits = tp->total_retrans,
		.dsacks = tp->dsack_dups,
		.is_probe = inet_csk(sk)->icsk_pending == ICSK_TIME_LOSS_PROBE,
	};
	if (somebody_listens())
		emit(sk, EVENT_RESTART, exact ? DETAIL_EXACT : DETAIL_PARTIAL,
		     earliest_age_us(sk, bpf_ktime_get_ns()), saved_us);
}

/* Whether the restarted timer is due, and nothing has set it again before that. */
static __always_inline bool armed_expired(const struct sock *sk, const struct armed *armed)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if (!armed->saved_us || after(armed->expires, bpf_jiffies64()))
		return false;

	/* A probe sets the timer again as it leaves, but so would a send of new data before it. */
	return timer_expires(sk) == armed->expires ||
	       (armed->is_probe &&
		(tp->snd_nxt == armed->snd_nxt || tp->tlp_high_seq == armed->snd_nxt));
}

static __always_inline void outcome_fired(const struct sock *sk, struct restarts *state)
{
	struct armed *armed = &state->armed;

	count(RTOR_FIRED);
	count(saved_bucket(armed->saved_us));
	count_by(RTOR_SAVED_US, armed->saved_us);
	state->fired++;
	state->saved_ms += armed->saved_us / 1000;
	state->suspect = (struct suspect){ armed->saved_us, armed->retransmits, armed->dsacks,
					   tcp_sk(sk)->snd_nxt };
	armed->saved_us = 0;
}

static __always_inline void outcome_needless(struct restarts *state)
{
	if (!state->suspect.saved_us)
		return;
	count(RTOR_NEEDLESS);
	state->needless++;
	state->suspect.saved_us = 0;
}

/* With @rearms, the kernel is about to set the timer again. */
static __always_inline void outcome_on_ack(const struct sock *sk, struct restarts *state,
					   bool rearms)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if ((__u16)tp->total_retrans != state->armed.retransmits &&
	    armed_expired(sk, &state->armed))
		outcome_fired(sk, state);
	if (rearms)
		state->armed.saved_us = 0;

	if ((__u16)tp->dsack_dups != state->suspect.dsacks)
		outcome_needless(state);
	else if (after(tp->snd_una, state->suspect.snd_nxt))
		state->suspect.saved_us = 0;
}

/*
 * A timeout enters Loss just before it retransmits. Any other change hands the timer to recovery.
 */
static __always_inline void outcome_on_state(const struct sock *sk, struct restarts *state, __u8 ca)
{
	if (ca == TCP_CA_Loss && armed_expired(sk, &state->armed))
		outcome_fired(sk, state);
	if (ca != TCP_CA_CWR)
		state->armed.saved_us = 0;
}

#endif
