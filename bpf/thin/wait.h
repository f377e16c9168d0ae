/* SPDX-License-Identifier: GPL-2.0 */
/* The wait that the thin core chooses, within the settings, for a means of repair to act on. */
#ifndef RTOR_THIN_WAIT_H
#define RTOR_THIN_WAIT_H

#include "common/maps.h"
#include "kernel/socket.h"
#include "state.h"

/* Longer bounds than this mean the same as it does, and would overflow. */
#define LONGEST_BOUND_MS 120000

struct wait {
	__u32 us;	     /* from a send to its resend */
	__u32 floor_us;	     /* the part of that beyond the SRTT */
	__u32 most_floor_us; /* that the settings allow */
	__u32 tries;	     /* that the connection can afford for a segment */
	__u32 is_early;	     /* or else it gains nothing over the kernel's timer */
};

static __always_inline __u32 bound_us(enum rtor_key key)
{
	return at_most(setting(key), LONGEST_BOUND_MS) * 1000;
}

/* Global, as are all functions named rtor_*, so that the verifier goes through it once. */
__noinline int rtor_choose_wait(const struct thin *thin, __u32 srtt_us, __u32 least_rtt_us,
				struct wait *wait)
{
	const bool learns = setting(RTOR_KEY_THIN_LEARN);
	__u32 least_us = bound_us(RTOR_KEY_FLOOR_MIN_MS), most_us, wanted_us;

	if (!thin || !wait)
		return 0;
	most_us = at_most(bound_us(RTOR_KEY_FLOOR_MAX_MS), thin->stock_floor_us);
	if (!setting(RTOR_KEY_THIN_FLOOR))
		least_us = most_us = thin->stock_floor_us;
	wanted_us = learns ? learned_wait_us(&thin->estimator, least_rtt_us) : srtt_us;

	/* A lost ACK or a spike inflates the SRTT, and the estimator knows better. */
	srtt_us = at_most(srtt_us, wanted_us);
	wait->floor_us = at_most(at_least(wanted_us - srtt_us, least_us), most_us);
	wait->us = srtt_us + wait->floor_us;
	wait->most_floor_us = learns ? most_us : wait->floor_us;
	wait->tries = learns ? affordable_tries(&thin->estimator) : ALL_TRIES;
	wait->is_early = wait->floor_us < thin->stock_floor_us;
	return 0;
}

static __always_inline void choose_wait(const struct sock *sk, const struct thin *thin,
					struct wait *wait)
{
	rtor_choose_wait(thin, tcp_sk(sk)->srtt_us >> 3, least_rtt_us(sk), wait);
}

#endif
