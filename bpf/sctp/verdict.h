/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether a copy repaired a loss, and what that costs the congestion window, as pure functions.
 *
 * A copy hides the loss from the kernel, so rtor has to answer for it. A receiver reports each
 * chunk that it gets twice. Every copy that draws no such report stands for a lost packet, much as
 * with TCP's tail loss probe. Times are in jiffies.
 */
#ifndef RTOR_SCTP_VERDICT_H
#define RTOR_SCTP_VERDICT_H

#include <internal/association.h>
#include <stdbool.h>

static inline void pending_on_copy(struct pending *pending, __u32 tsn, __u32 now, __u32 waited,
				   enum cause cause)
{
	pending->tsn = tsn;
	pending->sent_at = now;
	pending->waited = waited < 0xffff ? waited : 0xffff;
	pending->cause = cause;
	pending->acked = false;
	pending->copies += pending->copies < 255;
}

/*
 * For the first duplicate in a SACK. Returns whether it shows a copy to have been needless. A later
 * TSN does not: that chunk only shared the packet with the one that was missing.
 */
static inline bool pending_on_duplicate(struct pending *pending, __u32 tsn)
{
	if (!pending->copies || (__s32)(tsn - pending->tsn) > 0)
		return false;
	pending->copies--;
	return true;
}

/*
 * Returns whether this SACK is the first for the copied chunk, and late enough to be the answer to
 * the copy. It may still be the original's. The report of a duplicate then follows it by as long as
 * the copy followed the original, so the verdict waits that long, and half a round trip more.
 */
static inline bool pending_on_sack(struct pending *pending, __u32 cumulative_tsn, __u32 now,
				   __u32 rtt)
{
	if (!pending->copies || pending->acked || (__s32)(cumulative_tsn - pending->tsn) < 0)
		return false;
	pending->acked = true;
	pending->verdict_at = now + pending->waited + rtt / 2 + 2;
	return now - pending->sent_at + 1 >= rtt - rtt / 4;
}

struct windows {
	__u32 cwnd, ssthresh;
};

/*
 * RFC 9260, section 7.2.3. A copy by RTO Restart has waited a whole RTO, and counts as a timeout;
 * any other counts as a fast retransmit.
 */
static inline struct windows windows_after_loss(__u32 cwnd, __u32 mtu, enum cause cause)
{
	__u32 ssthresh = cwnd / 2 > 4 * mtu ? cwnd / 2 : 4 * mtu;

	return (struct windows){ cause == CAUSE_RESTART ? mtu : ssthresh, ssthresh };
}

#endif
