/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The T3-rtx timer of a thin SCTP association, as pure functions.
 *
 * SCTP counts each timeout as a strike against the path and the association, and gives up by that
 * count. Ours come sooner and more often, so one counts only when stock SCTP would have had its
 * own: after a full RTO of the kernel's without an acknowledgement.
 */
#ifndef RTOR_POLICY_SCTP_TIMEOUT_H
#define RTOR_POLICY_SCTP_TIMEOUT_H

#include <internal/association.h>
#include <stdbool.h>

#define T3_FLOOR_US 200000
#define T3_LINEAR_TRIES 6
#define T3_MAX_BACKOFF 16

/* RFC 9260, section 6.3.1, rules C6 and C7. */
static inline __u32 t3_rto(__u32 estimate, __u32 rto_min, __u32 rto_max)
{
	estimate = estimate > rto_min ? estimate : rto_min;
	return estimate < rto_max ? estimate : rto_max;
}

static inline bool t3_is_linear(const struct t3 *t3, bool linear)
{
	return linear && t3->tries && t3->tries <= T3_LINEAR_TRIES;
}

/* From a send to its retransmission. */
static inline __u64 t3_wait(const struct t3 *t3, __u32 rto, bool linear)
{
	return (__u64)rto << (t3->backoff - (t3->backoff && t3_is_linear(t3, linear)));
}

/* Until stock SCTP would count a strike; 0 if it would now. */
static inline __u32 t3_until_strike(const struct t3 *t3, __u32 stock_rto, __u32 now)
{
	__u32 left = t3->strike_due - now;

	return left <= stock_rto ? left : 0;
}

/* With a chunk outstanding that was sent @earliest ago. */
static inline void t3_on_send(struct t3 *t3, __u32 stock_rto, __u32 now, __u32 earliest)
{
	if (!t3->tries && (__u64)t3_until_strike(t3, stock_rto, now) + earliest < stock_rto)
		t3->strike_due = now - earliest + stock_rto;
}

static inline void t3_on_ack(struct t3 *t3, __u32 stock_rto, __u32 now)
{
	t3->strike_due = now + stock_rto;
	t3->tries = 0;
}

/*
 * From now: @wait after the earliest chunk was sent. A strike that is due sooner brings it forward,
 * but not to less than @rto after that chunk.
 */
static inline __u32 t3_timeout(__u64 wait, __u32 rto, __u32 earliest, __u32 until_strike)
{
	__u64 timeout = wait > earliest ? wait - earliest : wait;
	__u32 soonest = rto > earliest ? rto - earliest : 0;

	if (until_strike && until_strike < timeout)
		timeout = until_strike > soonest ? until_strike : soonest;
	return timeout < ~0U ? timeout : ~0U;
}

/*
 * Returns whether the path is to be spared the strike. Linear timeouts double once too, for the
 * messages that follow: by Karn's rule an RTO that is too short would never learn so otherwise.
 */
static inline bool t3_on_timeout(struct t3 *t3, __u32 stock_rto, __u32 rto_max, __u32 now,
				 bool thin, bool linear)
{
	bool spared = (thin || t3->hastened) && t3_until_strike(t3, stock_rto, now);

	if (!t3_is_linear(t3, linear) && t3->backoff < T3_MAX_BACKOFF)
		t3->backoff++;
	t3->tries += t3->tries < 255;
	t3->hastened = false;
	if (!spared)
		t3->strike_due = now + t3_rto(2 * stock_rto, 0, rto_max);
	return spared;
}

/* Stock SCTP would only now be trying this other path, so its time begins anew. */
static inline void t3_on_strike_elsewhere(struct t3 *t3, __u32 stock_rto, __u32 now)
{
	t3->strike_due = now + stock_rto;
}

#endif
