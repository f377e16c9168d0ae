/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The thin-stream mechanisms for TCP: a floor under the RTO that is learned instead of 200 ms,
 * linear timeouts, and retransmission on the first duplicate ACK. The engine provides:
 *
 *	engine_set_floor()	returns the floor that is really in force
 *	engine_skip_probes()	returns whether probes now give way to timeouts
 *	engine_on_timeout()	returns whether it has made the next one linear by itself
 *	engine_resend_now()	returns whether it could
 */
#ifndef RTOR_TCP_THIN_STREAMS_H
#define RTOR_TCP_THIN_STREAMS_H

#include "least_window.h"
#include "pacing_stretch.h"

/* The kernel's own linear timeouts: for so many tries, and with fewer segments out than so many. */
#define LINEAR_TRIES 6
#define KERNELS_THIN 4

#define LINEAR_TRIES_MAX 12

#define SAME_BURST_US 1000

/* Longer bounds than this mean the same as it does, and would overflow. */
#define LONGEST_BOUND_MS 120000

static __always_inline __u32 bound_us(enum rtor_key key)
{
	__u32 ms = setting(key);

	return (ms < LONGEST_BOUND_MS ? ms : LONGEST_BOUND_MS) * 1000;
}

static __always_inline void thin_start(const struct sock *sk, struct thin *thin)
{
	const struct tcp_sock *tp = tcp_sk(sk);

	thin->own_floor_us = thin->floor_us = jiffies_to_us(inet_csk(sk)->icsk_rto_min, host.hz);
	thin->low_srtt_us = tp->srtt_us >> 3;
	thin->retransmits = tp->total_retrans;
	thin->dsacks = tp->dsack_dups;
}

/* From the earliest segment that this ACK covers to the next: at least 1, or 0 if there is none. */
static __always_inline __u32 send_gap_us(const struct sock *sk, const struct ack_sample *sample,
					 __u32 latency_us)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 next_age_us;

	if (sample->pkts_acked > 1)
		next_age_us = sample->rtt_us;
	else if (tp->packets_out)
		next_age_us = earliest_age_us(sk, tp->tcp_clock_cache);
	else
		return 0;
	return next_age_us < latency_us ? latency_us - next_age_us : 1;
}

static __always_inline void thin_observe(const struct sock *sk, struct thin *thin,
					 const struct routine *routine,
					 const struct ack_sample *sample)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 resent = tp->total_retrans - thin->retransmits;
	struct lesson lesson = {
		.latency_us = ack_latency_us(sk, routine, sample),
		.duplicates = tp->dsack_dups - thin->dsacks,
		.lone = sample->pkts_acked == 1,
		.resent = resent,
	};

	/* A timeout packs later small segments in with the lost one, and the peer has those. */
	if (ENGINE_SKIPS_PROBES) {
		lesson.duplicates = thin->bundle == BUNDLE_NEEDED ? 0 : lesson.duplicates;
		thin->bundle = BUNDLE_NONE;
	}

	/* A segment of the same burst would have been answered as soon. */
	lesson.gap_us = send_gap_us(sk, sample, lesson.latency_us);
	if (lesson.gap_us >= SAME_BURST_US)
		lesson.sack_us = lesson.gap_us + tp->rtt_min.s[0].v;
	if (resent | thin->loss_rate)
		thin->loss_rate =
			next_loss_rate(thin->loss_rate, sample->pkts_acked + routine->taken,
				       resent > lesson.duplicates ? resent - lesson.duplicates : 0);
	if (lesson.duplicates && thin->is_thin)
		count_by(RTOR_THIN_NEEDLESS, lesson.duplicates);
	thin->retransmits = tp->total_retrans;
	thin->dsacks = tp->dsack_dups;

	/* What the ACKs of a thick stream wait for is its own queue. */
	if (thin->is_thin || thin->learner.evidence < EVIDENCE_ENOUGH)
		learn(&thin->learner, &lesson, jiffies_to_us(1, host.hz), thin->own_floor_us);
}

static __always_inline void thin_choose_floor(struct sock *sk, struct thin *thin)
{
	struct floor floor = { WAIT_AS_STOCK, thin->own_floor_us, thin->own_floor_us };
	bool was_lowered = thin->lowered;

	/* An idle connection loses half its window every RTO, and the next burst may want that. */
	bool rests_after_burst = thin->was_thick && !tcp_sk(sk)->packets_out;

	bool lowers = thin->is_thin && !rests_after_burst && setting(RTOR_KEY_THIN_FLOOR);
	bool probes =
		!engine_skip_probes(sk, thin, lowers && was_lowered && should_spare_newest(thin));

	if (lowers) {
		__u32 max_us = bound_us(RTOR_KEY_FLOOR_MAX_MS);

		floor.wait_us =
			setting(RTOR_KEY_THIN_LEARN) ?
				learned_wait_us(&thin->learner, thin->own_floor_us, probes) :
				0;
		floor.min_us = bound_us(RTOR_KEY_FLOOR_MIN_MS);
		floor.max_us = max_us < thin->own_floor_us ? max_us : thin->own_floor_us;
	}
	thin->floor_us = engine_set_floor(sk, thin, &floor);
	if (!thin->lowered)
		engine_skip_probes(sk, thin, false);
	if (thin->lowered != was_lowered)
		count(thin->lowered ? RTOR_FLOOR_LOWERED : RTOR_FLOOR_RAISED);
}

/* Returns the flow, which it may have created. */
static __always_inline struct flow *thin_on_ack(struct sock *sk, struct flow *flow,
						const struct ack_sample *sample)
{
	bool wanted = thin_wanted(), starts = !flow || !flow->thin.own_floor_us, is_thin;
	struct routine *routine;
	struct thin *thin;

	if (THIN == THIN_NEVER || (starts && (!wanted || !tcp_sk(sk)->srtt_us || in_handshake(sk))))
		return flow;
	flow = flow ?: flow_create(sk);
	routine = routine_of(sk);
	if (!flow || !routine)
		return flow;
	thin = &flow->thin;
	if (starts) {
		thin_start(sk, thin);
		routine->srtt = tcp_sk(sk)->srtt_us;
	}

	engine_end_stretch(sk, thin, false);
	learn_routine(&thin->learner, routine->taken, routine->slowest_us);
	if (sample->pkts_acked)
		thin_observe(sk, thin, routine, sample);
	else if (ENGINE_SKIPS_PROBES && thin->bundle)
		thin->bundle = BUNDLE_NEEDED;

	is_thin = wanted && thin_now(sk, thin);
	if (is_thin != thin->is_thin)
		count(is_thin ? RTOR_THIN_ENTERED : RTOR_THIN_LEFT);
	thin->is_thin = is_thin;
	if (is_thin || thin->floor_us < thin->own_floor_us || thin->lowered)
		thin_choose_floor(sk, thin);
	thin->was_thick = !is_thin || (thin->was_thick && tcp_sk(sk)->packets_out);
	plan_routine(sk, thin, routine);
	routine->chores = plan_stretch(thin);
	guard_window(sk, thin, ca_state(sk));
	return flow;
}

/* A stream can be thin with more segments out than the RFC restarts for. */
static __always_inline __u32 thin_rrthresh(const struct flow *flow, __u32 rrthresh)
{
	bool widened = THIN != THIN_NEVER && flow && flow->thin.lowered && rrthresh;

	return widened && rrthresh < INITIAL_WINDOW ? INITIAL_WINDOW : rrthresh;
}

/* Borrows the socket option, unless the application has set it for itself. */
static __always_inline void set_linear_option(struct sock *sk, struct thin *thin, bool on)
{
	int value = on;

	if (on == thin->linear_option || (on && read_bits(tcp_sk(sk), thin_lto)))
		return;
	if (!bpf_setsockopt(sk, SOL_TCP, TCP_THIN_LINEAR_TIMEOUTS, &value, sizeof(value)))
		thin->linear_option = on;
}

/* Karn's rule: without timestamps, only backing off lets an RTO that is too short find that out. */
static __always_inline bool needs_backoff_for_a_sample(const struct sock *sk,
						       const struct thin *thin)
{
	return !read_bits(tcp_sk(sk), rx_opt.tstamp_ok) && thin->learner.doubt_age == 1;
}

/*
 * Six tries at a short RTO are over before a brief outage is. An engine that counts for itself goes
 * on for as long as stock TCP would wait for its first.
 */
static __always_inline __u32 linear_tries(const struct sock *sk, const struct thin *thin)
{
	__u32 stock = us_to_jiffies((tcp_sk(sk)->srtt_us >> 3) + thin->own_floor_us, host.hz);
	__u32 tries = ENGINE_SETS_RTO && thin->lowered && thin->rto ? stock / thin->rto : 0;

	tries = tries > LINEAR_TRIES ? tries : LINEAR_TRIES;
	return tries < LINEAR_TRIES_MAX ? tries : LINEAR_TRIES_MAX;
}

/* A timeout enters Loss before it decides on its backoff. */
static __always_inline void thin_on_state(struct sock *sk, struct thin *thin, __u8 state)
{
	const struct inet_connection_sock *icsk = inet_csk(sk);
	bool acts, timeout, linear, by_engine, by_kernel;

	if (THIN == THIN_NEVER)
		return;
	engine_end_stretch(sk, thin, false);
	acts = thin_wanted() && thin_now(sk, thin) && in_states(sk, 1 << BPF_TCP_ESTABLISHED);
	timeout = state == TCP_CA_Loss && !icsk->icsk_pending;

	if (timeout)
		keep_window_after_timeout(sk, thin);
	else
		guard_window(sk, thin, state);

	/* A closed window makes timeouts into probes, whose tries the kernel does not count. */
	linear = acts && timeout && tcp_sk(sk)->snd_wnd &&
		 icsk->icsk_retransmits < linear_tries(sk, thin) &&
		 !needs_backoff_for_a_sample(sk, thin) && setting(RTOR_KEY_THIN_LINEAR);
	by_engine = timeout && engine_on_timeout(sk, thin, linear);
	by_kernel = linear && !by_engine && tcp_sk(sk)->packets_out < KERNELS_THIN;
	set_linear_option(sk, thin, by_kernel);
	if (timeout && tcp_sk(sk)->packets_out > 1 && ENGINE_SKIPS_PROBES && thin->skips_probes) {
		thin->bundle = thin->bundle ?: BUNDLE_SENT;
		count(RTOR_THIN_OVERLAP);
	}
	if (by_engine || by_kernel)
		count(RTOR_THIN_LINEAR);

	/* With SACK, RACK already acts on the first sign. */
	if (acts && state == TCP_CA_Disorder && !has_sack(sk) && tcp_sk(sk)->sacked_out &&
	    setting(RTOR_KEY_THIN_FIRST_SIGN))
		count(engine_resend_now(sk) ? RTOR_THIN_FIRST_SIGN : RTOR_THIN_CANNOT_RESEND);
}

/* Out of line, so that the usual send saves no registers for it. */
static __noinline int do_chores(struct sock *sk, struct routine *routine)
{
	struct flow *flow = flow_find(sk);

	if (flow && routine->chores & WINDOW_GUARDED)
		keep_window_in_recovery(sk, &flow->thin);
	if (flow)
		stretch_for_overlap(sk, &flow->thin, routine);
	return 0;
}

/* Before every round of sending. */
static __always_inline void thin_before_sending(struct sock *sk)
{
	struct routine *routine = THIN_STRETCHES ? routine_of(sk) : NULL;

	if (routine && routine->chores > STRETCH_LONE)
		do_chores(sk, routine);
}

#endif
