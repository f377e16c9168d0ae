/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The means of repair, which act on the thin core's wait. A connection has one at a time:
 *
 *	copies.h	held copies, if it leaves by a hooked device
 *	own_timer.h	else the module's timer, with the kfunc engine
 *	lowered_rto.h	else a lowered RTO
 *
 * For each ACK, the means first explains what became of its resends, and then follows the new wait.
 * The other functions pass the kernel's events on to whichever needs them.
 */
#ifndef RTOR_REPAIR_REPAIR_H
#define RTOR_REPAIR_REPAIR_H

#include "asking.h"
#include "congestion.h"
#include "copies.h"
#include "expiry.h"
#include "idle_window.h"
#include "lowered_rto.h"
#include "own_timer.h"

/* Before the first segment, so that a hook sees the connection before an engine acts on it. */
static __always_inline void repair_start(const struct sock *sk, struct repair *repair)
{
	const __u32 key = hooked_key(sk);

	repair->wants.copies = true;
	if (key)
		bpf_map_delete_elem(&rtor_handshakes, &key);
}

/* What a copy of the next handshake needs, and the next connection's redundancy. */
static __always_inline void repair_tell_peer(const struct sock *sk, const struct repair *repair,
					     struct peer *peer)
{
	const struct hooked *hooked = repair->wants.dup ? hooked_of(sk) : NULL;

	if (sk->sk_dst_cache) {
		peer->is_plain = !is_encrypted_later(sk, 0);
		peer->way = way_of(sk);
	}
	if (hooked)
		peer->since_loss = hooked->twins.judged.path.since_loss;
}

/* The first step for each ACK. Returns the connection's copies, if those are its means. */
static __always_inline struct hooked *repair_choose(struct sock *sk, struct repair *repair,
						    struct thin *thin, bool is_wanted)
{
	const __u32 rto_min = inet_csk(sk)->icsk_rto_min;
	struct hooked *hooked = follow_hook(sk, is_wanted);

	/* An rto_min that we did not set is the application's, which may change it at any time. */
	if (rto_min != repair->lowered.rto_min) {
		thin->stock_floor_us = jiffies_to_us(rto_min, host.hz);
		repair->lowered.rto_min = 0;
	}
	restore_idle_window(sk, &repair->lowered);
	repair->wants.copies = is_wanted;
	repair->is_hooked = !!hooked;
	return hooked;
}

/* For an ACK of new data. Fills in @ours, and corrects what the kernel has misread in @ack. */
static __always_inline void repair_explain(struct sock *sk, struct repair *repair,
					   struct thin *thin, struct hooked *hooked,
					   struct ack *ack, struct resends *ours)
{
	__u32 needless;

	if (host.has_module)
		rtor_timer_explain(&repair->timer, ack, ours);
	if (hooked)
		copies_explain(sk, repair, hooked, thin, ack, ours);
	else if (!host.has_module)
		lowered_explain(sk, &repair->lowered, thin, ack, ours);
	return_options(sk, &repair->borrowed);
	if (!thin->gain.claims)
		return;
	needless = rtor_weigh_claims(thin, ack, ours, repair->is_hooked);
	if (hooked)
		hooked->copies.judged.needless += needless;
}

/* The engine stands down while there are copies, and while the stream is thick. */
static __always_inline void repair_follow(struct sock *sk, struct repair *repair,
					  const struct thin *thin, struct hooked *hooked,
					  struct wait *wait)
{
	__u32 floor_us = thin->stock_floor_us;

	if (hooked) {
		wait->is_early &= !lowered_comes_first(sk, &repair->lowered, wait);
		give_orders(hooked, thin, wait);
	}
	if (hooked || !thin->is_thin || (repair->asking.awaits_hook && !host.has_module))
		wait->is_early = false;
	if (host.has_module) {
		timer_set_wait(&repair->timer, wait);
		repair->floor_us = floor_us = wait->is_early ? wait->floor_us : floor_us;
	} else {
		if (wait->is_early || repair->lowered.rto_min)
			floor_us = lowered_follow(sk, &repair->lowered, thin, wait);
		repair->floor_us = jiffies_to_us(inet_csk(sk)->icsk_rto_min, host.hz);
	}
	if (repair->is_early != (floor_us < thin->stock_floor_us))
		count(repair->is_early ? RTOR_FLOOR_RAISED : RTOR_FLOOR_LOWERED);
	repair->is_early = floor_us < thin->stock_floor_us;
}

/* The last step for an ACK of new data. */
static __always_inline void repair_await_next(struct sock *sk, struct repair *repair,
					      const struct thin *thin)
{
	if (host.has_module)
		timer_await_next(sk, &repair->timer, thin->is_thin);
}

/* A transmission starts, with nothing in flight. */
static __always_inline void repair_await_first(struct sock *sk, struct repair *repair)
{
	if (host.has_module)
		timer_await_first(sk, &repair->timer);
}

/* Before an ACK, a hook may have taken over without our knowing. */
static __always_inline bool engine_may_act(const struct sock *sk)
{
	return thin_wanted(sk) && is_thin_now(sk) && !hooked_of(sk);
}

static __always_inline void repair_on_called_back(struct sock *sk, struct repair *repair,
						  struct thin *thin)
{
	struct wait wait = {};

	if (!repair->timer.wait_us || !engine_may_act(sk))
		return;
	choose_wait(sk, thin, &wait);
	timer_on_called_back(sk, &repair->timer, thin, wait.tries);
}

static __always_inline void repair_on_state(struct sock *sk, struct repair *repair,
					    struct thin *thin, __u8 ca)
{
	const bool acts = engine_may_act(sk) && in_states(sk, 1 << BPF_TCP_ESTABLISHED);

	repair->lowered.stock_cwnd = 0;
	if (ca > TCP_CA_Disorder)
		copies_on_cut(sk);
	if (is_timeout(sk, ca)) {
		repair_on_timeout(sk, repair, thin, acts);
		return;
	}
	return_options(sk, &repair->borrowed);

	/* With SACK, RACK already acts on the first duplicate ACK. */
	if (acts && ca == TCP_CA_Disorder && !has_sack(sk) && tcp_sk(sk)->sacked_out &&
	    setting(RTOR_KEY_THIN_FIRST_SIGN) && rtor_brake_allows(way_of(sk), FOR_REPAIR)) {
		repair->timer.hurried =
			host.has_module && rtor_timer_advance(sk, 0, true) != -EINVAL;
		count(repair->timer.hurried ? RTOR_THIN_FIRST_SIGN : RTOR_THIN_CANNOT_RESEND);
	}
}

static __always_inline void repair_on_undo(const struct sock *sk)
{
	copies_on_undo(sk);
}

static __always_inline void repair_on_idle_restart(const struct sock *sk, struct repair *repair,
						   const struct thin *thin)
{
	if (!host.has_module)
		before_idle_restart(sk, &repair->lowered, thin->stock_floor_us);
}

/* Before every attempt to send, which includes the answer to each zero-window probe. */
static __always_inline void repair_before_sending(struct sock *sk, struct repair *repair,
						  const struct thin *thin)
{
	if (host.has_module)
		return;
	keep_idle_window(sk, &repair->lowered, thin->stock_floor_us);
	if (inet_csk(sk)->icsk_pending == ICSK_TIME_PROBE0)
		probe_for_as_long_as_stock(sk, &repair->borrowed, thin->stock_floor_us);
	else if (!inet_csk(sk)->icsk_retransmits && ca_state(sk) != TCP_CA_Loss)
		return_options(sk, &repair->borrowed);
}

/* The connection ends, so no more DSACKs will come. */
static __always_inline void repair_close_claims(const struct sock *sk, struct thin *thin)
{
	const struct hooked *hooked = thin->gain.claims ? hooked_of(sk) : NULL;
	const bool was_late = hooked ? is_cleared(&hooked->copies) :
				       (__u16)tcp_sk(sk)->dsack_dups != thin->dsacks;

	rtor_settle_claims(&thin->gain, was_late ? WORTH_NEEDLESS : thin->gain.worth, !!hooked);
}

static __always_inline void repair_on_release(struct sock *sk)
{
	bpf_sk_storage_delete(&rtor_payloads, sk);
	hooked_forget(sk);
}

#endif
