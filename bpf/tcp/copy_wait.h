/* SPDX-License-Identifier: GPL-2.0 */
/* How long the hook is to hold a connection's segments, and how often to copy one. */
#ifndef RTOR_TCP_COPY_WAIT_H
#define RTOR_TCP_COPY_WAIT_H

#include "own_timer.h"
#include "state/copies.h"
#include "thin_gain.h"

/* A wait as long as stock TCP's gains nothing. */
static __always_inline bool is_worth_holding(const struct thin *thin, struct own_timer timer)
{
	return timer.floor_us < thin->own_floor_us &&
	       timer.rtt_us + timer.floor_us <= LONGEST_HOLD_US;
}

/* For the hook to start from, since it sees the first segment before any ACK can have come. */
static __always_inline void set_first_wait(const struct sock *sk, struct thin *thin,
					   struct floor floor)
{
	struct own_timer timer;

	if (!thin->learner.acks && floor.wait_us && floor.min_us < thin->own_floor_us)
		floor.wait_us = strangers_wait_us(tcp_sk(sk)->srtt_us >> 3);
	timer = own_timer(tcp_sk(sk)->srtt_us >> 3, thin, floor);
	thin->first_wait =
		is_worth_holding(thin, timer) ? to_units(timer.rtt_us + timer.floor_us) : 0;
}

static __always_inline void set_repeats(struct copy_state *state, const struct learner *learner,
					__u32 wait_us, bool is_learned)
{
	state->repeat_us = at_most(at_least(wait_us, is_learned ? repeat_wait_us(learner) : 0),
				   LONGEST_HOLD_US);
	state->path_stalls = is_learned && path_stalls(learner, wait_us);
	state->tries = allowed_tries(learner);
}

__noinline int rtor_set_wait(struct copy_state *state, const struct thin *thin,
			     const struct floor *floor, const struct stock *stock)
{
	struct own_timer timer;
	__u32 wait_us;

	/* The first wait holds until an ACK has shown whether the peer delays. */
	if (!state || !thin || !floor || !stock ||
	    (!thin->learner.acks && !thin->learner.look && floor->wait_us))
		return 0;
	timer = own_timer(stock->srtt_us, thin, *floor);
	wait_us = timer.rtt_us + timer.floor_us;
	state->wait_us = is_worth_holding(thin, timer) ? wait_us : 0;
	state->saving_us[0] = saving_after_us(stock, thin, 0, wait_us);
	state->saving_us[1] = saving_after_us(stock, thin, 1, wait_us);
	if (thin->wants_dup)
		state->twin_saving_us = saving_after_us(stock, thin, 0, state->twin_us);
	set_repeats(state, &thin->learner, wait_us, floor->wait_us);
	return 0;
}

static __always_inline void set_wait(const struct sock *sk, const struct thin *thin,
				     struct copy_state *state, struct floor floor)
{
	const struct stock stock = read_stock(sk);

	rtor_set_wait(state, thin, &floor, &stock);
}

#endif
