/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A thin stream's timeouts can come sooner than stock TCP's: the first few do not back off, and the
 * RTO may have been lowered. The kernel takes each timeout for a sign that the path has
 * failed. So that it concludes nothing too soon, we borrow socket options until the outage is over:
 *
 *	TCP_THIN_LINEAR_TIMEOUTS	on, for the timeouts that are not to back off
 *	SO_TXREHASH			off, so that they do not move the flow from path to path
 *	TCP_USER_TIMEOUT		the time at which stock TCP would give up
 *
 * A hooked connection has a stock RTO, but borrows that last one along with TCP_RTO_MAX_MS; see
 * outage.h.
 */
#ifndef RTOR_REPAIR_TIMEOUTS_H
#define RTOR_REPAIR_TIMEOUTS_H

#include "brake/brake.h"
#include "outage.h"
#include "stock_tcp.h"
#include "tries.h"

/* The kernel's linear timeouts need fewer segments outstanding than this. */
#define KERNELS_THIN 4

#define DEFAULT_ORPHAN_RETRIES 8

enum {
	BORROWED_LINEAR = 1,
	BORROWED_REHASH = 2,
	BORROWED_USER_TIMEOUT = 4,
};

static __always_inline void borrow_switch(struct sock *sk, struct borrowed *borrowed, __u8 flag,
					  bool wanted, int level, int name, int value)
{
	if (!wanted)
		value = !value;
	if (wanted != !!(borrowed->options & flag) && set_option(sk, level, name, value))
		borrowed->options ^= flag;
}

/* Neither is borrowed if the application has set it that way for itself. */
static __always_inline void borrow_switches(struct sock *sk, struct borrowed *borrowed, bool linear,
					    bool keep_path)
{
	linear &= borrowed->options & BORROWED_LINEAR || !read_bits(tcp_sk(sk), thin_lto);
	keep_path &= borrowed->options & BORROWED_REHASH || sk->sk_txrehash == 1;
	borrow_switch(sk, borrowed, BORROWED_LINEAR, linear, SOL_TCP, TCP_THIN_LINEAR_TIMEOUTS,
		      true);
	borrow_switch(sk, borrowed, BORROWED_REHASH, keep_path, SOL_SOCKET, SO_TXREHASH, false);
}

/* The application's, also while ours stands in for it. */
static __always_inline __u32 own_user_timeout(const struct sock *sk, struct borrowed *borrowed)
{
	__u32 ms = inet_csk(sk)->icsk_user_timeout;

	if (!(borrowed->options & BORROWED_USER_TIMEOUT) || (__u16)ms != borrowed->our_user_timeout)
		borrowed->own_user_timeout = ms;
	return borrowed->own_user_timeout;
}

static __always_inline void set_user_timeout(struct sock *sk, struct borrowed *borrowed, __u32 ms)
{
	if (ms != inet_csk(sk)->icsk_user_timeout && !set_option(sk, SOL_TCP, TCP_USER_TIMEOUT, ms))
		return;
	borrowed->our_user_timeout = ms;
	borrowed->options &= ~BORROWED_USER_TIMEOUT;
	borrowed->options |= ms != borrowed->own_user_timeout ? BORROWED_USER_TIMEOUT : 0;
}

static __always_inline void return_options(struct sock *sk, struct borrowed *borrowed)
{
	if (!borrowed->options && !borrowed->our_rto_max_s)
		return;
	return_rto_max(sk, borrowed);
	borrow_switches(sk, borrowed, false, false);
	set_user_timeout(sk, borrowed, own_user_timeout(sk, borrowed));
}

static __always_inline __u32 rto_ms_with_floor(const struct sock *sk, __u32 floor_us)
{
	return jiffies_to_us(us_to_jiffies(rto_with_floor_us(sk, floor_us), host.hz), host.hz) /
	       1000;
}

static __always_inline __u32 rto_max_ms(const struct sock *sk)
{
	return jiffies_to_us(rto_max(sk), host.hz) / 1000 ?: DEFAULT_RTO_MAX_S * 1000;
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
static __always_inline void give_up_as_stock(struct sock *sk, struct borrowed *borrowed,
					     __u32 rto_ms, __u32 early_ms)
{
	__u32 retries = is_orphan(sk) ?
				probe_sysctl(sk, tcp_orphan_retries) ?: DEFAULT_ORPHAN_RETRIES :
				probe_sysctl(sk, tcp_retries2);
	__u32 ms =
		own_user_timeout(sk, borrowed) ?: rtor_give_up_ms(rto_ms, retries, rto_max_ms(sk));

	set_user_timeout(sk, borrowed, ms + early_ms);
}

/*
 * The peer's window is closed. The kernel ends an orphan when the backoff has raised its RTO to the
 * maximum, which from a lowered one takes longer, or for ever.
 */
static __always_inline void probe_for_as_long_as_stock(struct sock *sk, struct borrowed *borrowed,
						       __u32 stock_floor_us)
{
	__u32 stock_ms = rto_ms_with_floor(sk, stock_floor_us), our_ms = rto_ms_with_floor(sk, 0);
	__u32 ms = own_user_timeout(sk, borrowed);

	if (our_ms >= stock_ms)
		return;
	if (!ms && is_orphan(sk))
		ms = rtor_orphan_ms(stock_ms, probe_sysctl(sk, tcp_orphan_retries), rto_max_ms(sk));

	/* It counts from the first probe, for which it waits no less than the nominal RTO. */
	our_ms = our_ms > NOMINAL_RTO_MS ? our_ms : NOMINAL_RTO_MS;
	if (ms && our_ms < stock_ms)
		ms += after_rounding_ms(stock_ms, 1) - our_ms;
	set_user_timeout(sk, borrowed, ms);
}

/* What the means of repair asks of a timeout. */
struct timeout {
	bool linear;
	bool keeps_trying;
	__u32 started_ms; /* the kernel's clock for giving up, counted from the original */
};

/* The kernel has entered Loss, and is about to resend and to choose its next wait. */
static __always_inline void on_timeout(struct sock *sk, struct borrowed *borrowed,
				       __u32 stock_floor_us, struct timeout asked)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const __u32 stock_ms = rto_ms_with_floor(sk, stock_floor_us);
	const __u32 next_ms = 2 * jiffies_to_us(inet_csk(sk)->icsk_rto, host.hz) / 1000;

	/* Stock TCP waits an RTO for its probe, and another for its first timeout. */
	const __u32 early_ms = asked.started_ms < 2 * stock_ms ?
				       after_rounding_ms(2 * stock_ms, 2) - asked.started_ms :
				       0;

	/*
	 * A closed window makes timeouts into probes, whose tries the kernel does not count.
	 * Without an RTT sample, Linux before 6.1.47 would make a linear RTO zero. The brake
	 * counts the resend again at its ACK, but in a stall that would be too late.
	 */
	const bool linear =
		asked.linear && tp->snd_wnd && tp->srtt_us && tp->packets_out < KERNELS_THIN &&
		inet_csk(sk)->icsk_retransmits < LINEAR_TRIES &&
		!watches_for_fast_open_black_hole(sk) && take_token(way_of(sk), FOR_REPAIR);
	const __u32 gap_s =
		next_gap_s(sk, borrowed, asked.keeps_trying && stock_ms <= 1000, next_ms);

	if (linear)
		count(RTOR_THIN_LINEAR);
	borrow_switches(sk, borrowed, linear, linear || next_ms < stock_ms);
	if (tp->snd_wnd &&
	    (linear || early_ms || gap_s || borrowed->options & BORROWED_USER_TIMEOUT))
		give_up_as_stock(sk, borrowed, stock_ms, early_ms);
	if (gap_s)
		borrow_rto_max(sk, borrowed, gap_s);
}

#endif
