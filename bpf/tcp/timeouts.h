/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A thin stream's timeouts can come sooner than stock TCP's: the first few do not back off, and the
 * bpf engine has lowered the RTO. The kernel takes each timeout for a sign that the path has
 * failed. So that it concludes nothing too soon, we borrow socket options until the outage is over:
 *
 *	TCP_THIN_LINEAR_TIMEOUTS	on, for the timeouts that are not to back off
 *	SO_TXREHASH			off, so that they do not move the flow from path to path
 *	TCP_USER_TIMEOUT		the time at which stock TCP would give up
 *
 * A hooked connection has a stock RTO, but borrows that last one along with TCP_RTO_MAX_MS; see
 * outage.h.
 */
#ifndef RTOR_TCP_TIMEOUTS_H
#define RTOR_TCP_TIMEOUTS_H

#include "outage.h"
#include "policy/stock_tcp.h"
#include "state/brakes.h"

/* The kernel's linear timeouts need fewer segments outstanding than this. */
#define KERNELS_THIN 4

#define DEFAULT_ORPHAN_RETRIES 8

static __always_inline void borrow_switch(struct sock *sk, struct thin *thin, __u8 flag,
					  bool wanted, int level, int name, int value)
{
	if (!wanted)
		value = !value;
	if (wanted != !!(thin->borrowed & flag) &&
	    !bpf_setsockopt(sk, level, name, &value, sizeof(value)))
		thin->borrowed ^= flag;
}

/* Neither is borrowed if the application has set it that way for itself. */
static __always_inline void borrow_switches(struct sock *sk, struct thin *thin, bool linear,
					    bool keep_path)
{
	linear &= thin->borrowed & BORROWED_LINEAR || !read_bits(tcp_sk(sk), thin_lto);
	keep_path &= thin->borrowed & BORROWED_REHASH || sk->sk_txrehash == 1;
	borrow_switch(sk, thin, BORROWED_LINEAR, linear, SOL_TCP, TCP_THIN_LINEAR_TIMEOUTS, true);
	borrow_switch(sk, thin, BORROWED_REHASH, keep_path, SOL_SOCKET, SO_TXREHASH, false);
}

/* The application's, also while ours stands in for it. */
static __always_inline __u32 own_user_timeout(const struct sock *sk, struct thin *thin)
{
	__u32 ms = inet_csk(sk)->icsk_user_timeout;

	if (!(thin->borrowed & BORROWED_USER_TIMEOUT) || (__u16)ms != thin->our_user_timeout)
		thin->own_user_timeout = ms;
	return thin->own_user_timeout;
}

static __always_inline void set_user_timeout(struct sock *sk, struct thin *thin, __u32 ms)
{
	if (ms != inet_csk(sk)->icsk_user_timeout &&
	    bpf_setsockopt(sk, SOL_TCP, TCP_USER_TIMEOUT, &ms, sizeof(ms)))
		return;
	thin->our_user_timeout = ms;
	thin->borrowed &= ~BORROWED_USER_TIMEOUT;
	thin->borrowed |= ms != thin->own_user_timeout ? BORROWED_USER_TIMEOUT : 0;
}

static __always_inline void return_options(struct sock *sk, struct thin *thin)
{
	if (!thin->borrowed)
		return;
	return_rto_max(sk, thin);
	borrow_switches(sk, thin, false, false);
	set_user_timeout(sk, thin, own_user_timeout(sk, thin));
}

static __always_inline __u32 rto_ms_with_floor(const struct sock *sk, __u32 floor_us)
{
	return jiffies_to_us(us_to_jiffies(rto_with_floor_us(sk, floor_us), host.hz), host.hz) /
	       1000;
}

static __always_inline __u32 rto_max_ms(const struct sock *sk)
{
	return jiffies_to_us(rto_max(sk), host.hz) / 1000 ?: DEFAULT_RTO_MAX_MS;
}

/* These two are global, so that the verifier goes through their loops once. */
__noinline int rtor_give_up_ms(__u32 rto_ms, __u32 retries, __u32 max_ms)
{
	return stock_give_up_ms(rto_ms, retries, max_ms);
}

__noinline int rtor_orphan_ms(__u32 rto_ms, __u32 retries, __u32 max_ms)
{
	return stock_orphan_ms(rto_ms, retries, max_ms);
}

/* The kernel counts from our first retransmission, which came @early_ms before stock TCP's. */
static __always_inline void give_up_as_stock(struct sock *sk, struct thin *thin, __u32 rto_ms,
					     __u32 early_ms)
{
	__u32 retries = is_orphan(sk) ?
				probe_sysctl(sk, tcp_orphan_retries) ?: DEFAULT_ORPHAN_RETRIES :
				probe_sysctl(sk, tcp_retries2);
	__u32 ms = own_user_timeout(sk, thin) ?: rtor_give_up_ms(rto_ms, retries, rto_max_ms(sk));

	set_user_timeout(sk, thin, ms + early_ms);
}

/*
 * The peer's window is closed. The kernel ends an orphan when the backoff has raised its RTO to the
 * maximum, which from a lowered one takes longer, or for ever.
 */
static __always_inline void probe_for_as_long_as_stock(struct sock *sk, struct thin *thin)
{
	__u32 stock_ms = rto_ms_with_floor(sk, thin->own_floor_us),
	      our_ms = rto_ms_with_floor(sk, 0);
	__u32 ms = own_user_timeout(sk, thin);

	if (our_ms >= stock_ms)
		return;
	if (!ms && is_orphan(sk))
		ms = rtor_orphan_ms(stock_ms, probe_sysctl(sk, tcp_orphan_retries), rto_max_ms(sk));

	/* It counts from the first probe, for which it waits no less than the nominal RTO. */
	our_ms = our_ms > NOMINAL_RTO_MS ? our_ms : NOMINAL_RTO_MS;
	if (ms && our_ms < stock_ms)
		ms += after_rounding_ms(stock_ms, 1) - our_ms;
	set_user_timeout(sk, thin, ms);
}

__noinline int rtor_path_stalls(const struct learner *learner, __u32 rto_us)
{
	const __u32 ticks_us = 2 * jiffies_to_us(1, host.hz);

	if (!learner)
		return false;

	/* The bpf engine cannot stop at the tries that it can afford, so it must afford all. */
	return (ENGINE_LOWERS_RTO && affordable_tries(learner) < LINEAR_TRIES + 2) ||
	       path_stalls(learner, at_most(with_guard(covered_us(learner)) + ticks_us, rto_us));
}

/*
 * Karn's rule: without timestamps, only backing off lets a wait that is too short find that out.
 * And on a path that stalls, tries at one pace would all be wasted on the same stall.
 */
static __always_inline bool may_skip_backoff(const struct sock *sk, const struct thin *thin)
{
	const struct learner *learner = &thin->learner;
	const __u32 rto_us = (tcp_sk(sk)->srtt_us >> 3) + thin->own_floor_us;

	return (read_bits(tcp_sk(sk), rx_opt.tstamp_ok) || !learner->look) &&
	       !rtor_path_stalls(learner, rto_us) && setting(RTOR_KEY_THIN_LINEAR);
}

/* The kernel has entered Loss, and is about to resend and to choose its next wait. */
static __always_inline void on_timeout(struct sock *sk, struct thin *thin, bool acts)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	__u32 stock_ms = rto_ms_with_floor(sk, thin->own_floor_us);
	__u32 next_ms = 2 * jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz) / 1000;
	bool resent_early = ENGINE_RESENDS && thin->tries;

	/* An early resend takes the probe's place, so if those end soon, the timeout is early too.
	 */
	__u32 our_ms =
		ENGINE_RESENDS && (thin->bundle | thin->was_braked) ? 0 : rto_ms_with_floor(sk, 0);

	/* Stock TCP waits an RTO for its probe, and another for its first timeout. */
	__u32 early_ms = our_ms < stock_ms ? after_rounding_ms(2 * stock_ms, 2) - 2 * our_ms : 0;

	/*
	 * A closed window makes timeouts into probes, whose tries the kernel does not count.
	 * Without an RTT sample, Linux before 6.1.47 would make a linear RTO zero. The brake
	 * counts the resend again at its ACK, but in a stall that would be too late.
	 */
	bool linear = acts && !resent_early && tp->snd_wnd && tp->srtt_us &&
		      tp->packets_out < KERNELS_THIN &&
		      inet_csk(sk)->icsk_retransmits < LINEAR_TRIES && may_skip_backoff(sk, thin) &&
		      !watches_for_fast_open_black_hole(sk) && take_token(way_of(sk), FOR_REPAIR);
	const __u32 gap_s = next_gap_s(sk, thin, stock_ms, next_ms);

	if (linear)
		count(RTOR_THIN_LINEAR);
	borrow_switches(sk, thin, linear, linear || next_ms < stock_ms);
	if (tp->snd_wnd && (linear || early_ms || gap_s || thin->borrowed & BORROWED_USER_TIMEOUT))
		give_up_as_stock(sk, thin, stock_ms, early_ms);
	if (gap_s)
		borrow_rto_max(sk, thin, gap_s);
}

#endif
