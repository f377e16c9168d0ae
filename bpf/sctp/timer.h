/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Setting each destination's T3-rtx timer. The kernel's RTO is never changed, only the timer moved,
 * so heartbeats and what an application reads stay as they are, and there is nothing to undo.
 */
#ifndef RTOR_SCTP_TIMER_H
#define RTOR_SCTP_TIMER_H

#include "packets.h"
#include "policy/sctp_timeout.h"

static __always_inline bool wants(const struct association *state, __u32 option)
{
	return state && state->choices.on & option && setting(RTOR_KEY_ENABLED);
}

/* Packets that a gap block covers have left the network, and each of the others has a chunk. */
static __always_inline bool acts_as_thin(const struct sctp_association *asoc,
					 const struct association *state,
					 const struct flight *flight)
{
	__u32 in_flight =
		flight->outstanding < asoc->unack_data ? flight->outstanding : asoc->unack_data;

	return wants(state, WANTS_THIN) && (is_thin(in_flight + flight->unsent, state->loss_rate) ||
					    !setting(RTOR_KEY_THIN_DETECT));
}

/* With a closed window, timeouts are probes. And the last that the kernel allows ends it all. */
static __always_inline bool may_hasten(const struct sctp_association *asoc)
{
	return !read_bits(asoc, peer.zero_window_announced) &&
	       asoc->overall_error_count + 1 < asoc->max_retrans;
}

static __always_inline __u32 thin_rto(const struct sctp_association *asoc,
				      const struct destination *path)
{
	const struct sctp_transport *transport = (const void *)path->transport;
	__u32 estimate = BPF_CORE_READ(transport, srtt) + 4 * BPF_CORE_READ(transport, rttvar);
	__u32 floor = us_to_jiffies(T3_FLOOR_US, host.hz);

	if (!setting(RTOR_KEY_THIN_FLOOR) || floor > asoc->rto_min)
		floor = asoc->rto_min;
	return estimate ? t3_rto(estimate, floor, asoc->rto_max) : asoc->rto_initial;
}

/* One running timer, in jiffies. */
struct reading {
	__u32 now;
	__s32 left;
	__u32 rto;
	__u32 earliest;
};

static __always_inline bool move_timer(struct sctp_association *asoc, struct destination *path,
				       const struct reading *timer, __u32 timeout)
{
	__s32 saved = path->saved + timer->left - timeout;

	if (timeout != (__u32)timer->left && rtor_sctp_set_timer(asoc, path->transport, timeout))
		return false;
	path->saved = saved > 0 ? saved : 0;
	return true;
}

/* Returns whether the thin-stream mechanisms have a claim on the timer. */
static __always_inline bool hasten(struct sctp_association *asoc, struct destination *path,
				   const struct reading *timer)
{
	__u32 rto = thin_rto(asoc, path), timeout;
	__u64 wait = t3_wait(&path->t3, rto, setting(RTOR_KEY_THIN_LINEAR));

	if (wait >= timer->rto || !may_hasten(asoc))
		return false;
	timeout = t3_timeout(wait, rto, timer->earliest,
			     t3_until_strike(&path->t3, timer->rto, timer->now));

	/* A chunk that is overdue must not have its timer put off again and again. */
	if ((wait > timer->earliest || (__s32)timeout < timer->left) &&
	    move_timer(asoc, path, timer, timeout))
		path->t3.hastened = true;
	return true;
}

/* Back to where the kernel had it; but after an early timeout, to stock SCTP's schedule. */
static __always_inline void hand_back(struct sctp_association *asoc, struct destination *path,
				      const struct reading *timer)
{
	__u32 until_strike =
		path->t3.tries ? t3_until_strike(&path->t3, timer->rto, timer->now) : 0;
	__s32 kernels = timer->left + path->saved;

	if (kernels > 0)
		move_timer(asoc, path, timer,
			   t3_timeout((__u64)kernels + timer->earliest, thin_rto(asoc, path),
				      timer->earliest, until_strike));
	path->saved = path->t3.hastened = 0;
}

static __always_inline void restart(struct sctp_association *asoc, struct destination *path,
				    const struct reading *timer, struct flight *flight)
{
	struct restart restart;
	__u32 timeout;

	flight->rto_us = jiffies_to_us(timer->rto, host.hz);
	flight->earliest_us = jiffies_to_us(timer->earliest, host.hz);
	restart = rto_restart(flight, setting(RTOR_KEY_RRTHRESH));
	if (restart.rule != RULE_RESTART) {
		count(restart.rule == RULE_TOO_MANY ? RTOR_SCTP_SKIP_TOO_MANY :
						      RTOR_SCTP_SKIP_NOT_POSITIVE);
		return;
	}
	timeout = us_to_jiffies(restart.timeout_us, host.hz);
	if ((__s32)timeout >= timer->left || !move_timer(asoc, path, timer, timeout))
		return;
	count(RTOR_SCTP_RESTARTS);
	emit_sctp(path->transport, EVENT_RESTART, DETAIL_EXACT, timer->earliest, path->saved);
}

/* Follows whatever may have set a destination's timer, or changed what it should be. */
static __always_inline void retime(struct sctp_association *asoc, struct association *state,
				   struct destination *path, bool after_sack)
{
	const struct sctp_transport *transport = (const void *)path->transport;
	struct reading timer = { .now = bpf_jiffies64(), .rto = BPF_CORE_READ(transport, rto) };
	bool running = BPF_CORE_READ(transport, T3_rtx_timer.entry.pprev), fresh, thin;
	struct flight flight;
	int age;

	/* Jiffies may have ticked since the kernel set it. */
	timer.left = BPF_CORE_READ(transport, T3_rtx_timer.expires) - timer.now;
	fresh = timer.left + 1 >= (__s32)timer.rto;
	if (!running || fresh)
		path->saved = path->t3.hastened = 0;
	age = running ? rtor_earliest_age(path->transport, timer.now) : NONE_OUTSTANDING;
	if (age == NONE_OUTSTANDING)
		return;
	timer.earliest = age;
	t3_on_send(&path->t3, timer.rto, timer.now, age);

	flight = count_packets(asoc, state);
	thin = acts_as_thin(asoc, state, &flight);
	if (thin && hasten(asoc, path, &timer))
		return;
	if (path->t3.hastened || (fresh && path->t3.tries && wants(state, WANTS_THIN)))
		hand_back(asoc, path, &timer);
	else if (after_sack && fresh &&
		 (wants(state, WANTS_RESTART) || (thin && setting(RTOR_KEY_THIN_FLOOR))))
		restart(asoc, path, &timer, &flight);
}

#endif
