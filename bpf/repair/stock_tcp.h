/* SPDX-License-Identifier: GPL-2.0 */
/* What stock TCP would have done with its own RTO, as pure functions. */
#ifndef RTOR_REPAIR_STOCK_TCP_H
#define RTOR_REPAIR_STOCK_TCP_H

#include <stdbool.h>

#include "common/bounded.h"

/* Linux turns a count of retries into a time by backing off from this, whatever the RTO is. */
#define NOMINAL_RTO_MS 200

/* No RTO takes more doublings than this to reach its maximum. */
#define MAX_DOUBLINGS 17

/* The kernel's timer wheel rounds a timeout up by an eighth at most, and the longest by this. */
#define COARSEST_TIMER_MS 5120

/* RFC 2861: an idle connection's window halves with every RTO. */
static inline __u32 window_after_idling(__u32 cwnd, __u32 idle, __u32 rto)
{
	__u32 halvings = idle && rto ? (idle - 1) / rto : 0;

	return halvings < 32 ? cwnd >> halvings : 0;
}

/* The sum of @count waits that double from @first_ms up to @max_ms. */
static inline __u32 backoff_total_ms(__u32 first_ms, __u32 count, __u32 max_ms)
{
	__u32 doubling = 0;

	while (doubling < MAX_DOUBLINGS && doubling < count && (__u64)first_ms << doubling < max_ms)
		doubling++;
	return (first_ms << doubling) - first_ms + (count - doubling) * max_ms;
}

/* The latest that @count timers in a row can expire, if they were set for @total_ms. */
static inline __u32 after_rounding_ms(__u32 total_ms, __u32 count)
{
	return total_ms + at_most(total_ms / 8, count * COARSEST_TIMER_MS);
}

/*
 * From the first timeout until the connection is given up, with tcp_retries2 or tcp_orphan_retries
 * at @retries. That happens at the first timeout after the time which so many retries stand for.
 */
static inline __u32 stock_give_up_ms(__u32 rto_ms, __u32 retries, __u32 max_ms)
{
	__u32 limit_ms = backoff_total_ms(NOMINAL_RTO_MS, retries + 1, max_ms);
	__u32 total_ms = 0, count = 0, more;

	while (count < MAX_DOUBLINGS && total_ms < limit_ms &&
	       (__u64)rto_ms << (count + 1) < max_ms)
		total_ms += rto_ms << ++count;
	more = total_ms < limit_ms ? (limit_ms - total_ms - 1) / max_ms + 1 : 0;
	return after_rounding_ms(total_ms + more * max_ms, count + more);
}

/*
 * The same from the first zero-window probe of an orphan. It ends once the backoff has reached
 * @max_ms, and there have been @retries probes.
 */
static inline __u32 stock_orphan_ms(__u32 rto_ms, __u32 retries, __u32 max_ms)
{
	__u32 count = 1;

	while (count < MAX_DOUBLINGS && (__u64)rto_ms << count < max_ms)
		count++;
	count = count > retries ? count : retries;
	return after_rounding_ms(backoff_total_ms(2 * rto_ms, count, max_ms), count);
}

#endif
