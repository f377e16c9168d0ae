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

/* Each retransmission goes into the histogram once, and saves time only if it @was_needed. */
__noinline int rtor_count_restart(struct restarts *state, __u32 was_needed)
{
	__u32 saved_us;

	if (!state || !state->suspect.saved_us || state->suspect.is_counted)
		return 0;
	saved_us = was_needed ? state->suspect.saved_us : 0;
	count(saved_bucket(saved_us));
	count_by(RTOR_SAVED_US, saved_us);
	state->saved_ms += saved_us / 1000;
	state->suspect.is_counted = true;
	return 0;
}

/* No duplicate has been reported, and none will be. */
static __always_inline void outcome_acquitted(struct restarts *state)
{
	rtor_count_restart(state, state->suspect.is_answered);
	state->suspect.saved_us = 0;
}

static __always_inline void outcome_fired(const struct sock *sk, struct restarts *state)
{
	struct armed *armed = &state->armed;

	outcome_acquitted(state);
	count(RTOR_FIRED);
	state->fired++;
	state->suspect = (struct suspect){ .saved_us = armed->saved_us,
					   .retransmits = armed->retransmits,
					   .dsacks = armed->dsacks,
					   .snd_nxt = tcp_sk(sk)->snd_nxt };
	armed->saved_us = 0;
}

/* @counter says why the original's ACK had not come. */
static __always_inline void outcome_in_vain(struct restarts *state, enum rtor_counter counter)
{
	if (!state->suspect.saved_us)
		return;
	count(counter);
	state->needless += counter == RTOR_NEEDLESS;
	rtor_count_restart(state, false);
	state->suspect.saved_us = 0;
}

static __always_inline void outcome_needless(struct restarts *state)
{
	outcome_in_vain(state, RTOR_NEEDLESS);
}

/*
 * For an ACK while there is a suspect. If the first ACK of its data is prompt and reports a
 * duplicate, the original's was lost. If it echoes a timestamp that is too young to be the
 * original's, that was.
 */
static __always_inline void weigh_suspect(const struct sock *sk, struct restarts *state,
					  bool acks_data)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 echo_us = echo_age_us(tp);
	struct suspect *suspect = &state->suspect;

	if ((__u16)tp->dsack_dups != suspect->dsacks) {
		const bool was_slow = echo_us != ~0U && echo_us > 2 * least_rtt_us(sk);

		outcome_in_vain(state, acks_data && !suspect->is_answered && !was_slow ?
					       RTOR_LOST_ACK :
					       RTOR_NEEDLESS);
	} else if (after(tp->snd_una, suspect->snd_nxt)) {
		outcome_acquitted(state);
	} else if (acks_data && has_sack(sk)) {
		suspect->is_answered = true;
		if (echo_us < least_rtt_us(sk) + jiffies_to_us(inet_csk(sk)->icsk_rto_min, host.hz))
			rtor_count_restart(state, true);
	}
}

/* If it @acks_data, the kernel is about to set the timer again. */
static __always_inline void outcome_on_ack(const struct sock *sk, struct restarts *state,
					   bool acks_data)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	if ((__u16)tp->total_retrans != state->armed.retransmits &&
	    armed_expired(sk, &state->armed))
		outcome_fired(sk, state);
	if (acks_data)
		state->armed.saved_us = 0;
	if (state->suspect.saved_us)
		weigh_suspect(sk, state, acks_data);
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
