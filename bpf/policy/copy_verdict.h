/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Whether copies have made up for a loss, as pure functions.
 *
 * The peer reports each segment that it gets twice with a DSACK (RFC 2883). So of all that was sent
 * again, by us or by the kernel, whatever draws no DSACK stands for a loss. As for a tail loss
 * probe (RFC 8985, section 7.4), the reports are all in once data that was sent later is
 * acknowledged.
 *
 * The twins and bundles of rtor_dup count alike. Each draws one DSACK, unless it is lost or has
 * made up for a loss.
 */
#ifndef RTOR_POLICY_COPY_VERDICT_H
#define RTOR_POLICY_COPY_VERDICT_H

#include <internal/copies.h>
#include <stdbool.h>

#include "bounded.h"

struct verdict {
	__u32 losses;
	__u32 needless; /* copies */
};

static inline bool we_have_sent(const struct totals *from, const struct totals *to)
{
	return to->copies != from->copies || to->extras != from->extras;
}

static inline bool awaits_verdict(const struct ledger *ledger)
{
	return we_have_sent(&ledger->settled, &ledger->due);
}

/* Of the copy that brought their total to @nth, when that total is @copies. */
static inline bool is_unjudged(const struct ledger *ledger, __u16 nth, __u16 copies)
{
	return (__u16)(nth - ledger->settled.copies - 1) < (__u16)(copies - ledger->settled.copies);
}

static inline __u32 sent_again(const struct totals *from, const struct totals *to)
{
	return (__u16)(to->copies - from->copies) + (__u16)(to->extras - from->extras) +
	       (__u16)(to->resent - from->resent);
}

/* Of the segments sent again between @from and @to, those that no DSACK has accounted for. */
static inline __s32 unaccounted(const struct totals *from, const struct totals *to)
{
	return sent_again(from, to) - (__u16)(to->duplicates - from->duplicates);
}

/* While there are no copies to judge, what the kernel resends is its own affair. */
static inline void ledger_follow(struct ledger *ledger, const struct totals *now, __u32 snd_nxt)
{
	if (awaits_verdict(ledger))
		return;
	ledger->due = *now;
	ledger->due_after = snd_nxt;
	if (!awaits_verdict(ledger))
		ledger->settled = *now;
}

/*
 * With redundancy nearly every packet draws a DSACK, so those of later packets must not stand in
 * for a missing one. The next verdict is on exactly what has left before the segment at @seq, whose
 * ACK will make it due.
 */
static inline void ledger_on_new_data(struct ledger *ledger, const struct totals *now, __u32 seq)
{
	if (seq == ledger->due_after)
		ledger->due = *now;
}

/*
 * A copy precedes the kernel's resend of the same segment, so a loss is put down to it first.
 * DSACKs beyond what this verdict can explain are left for the next, if they can be its own. With
 * redundancy they cannot, unless a resend has held the verdict up.
 */
static inline struct verdict ledger_settle(struct ledger *ledger, const struct totals *now)
{
	const __u32 copies = (__u16)(ledger->due.copies - ledger->settled.copies);
	const bool is_exact = ledger->due.extras != ledger->settled.extras &&
			      now->resent == ledger->settled.resent &&
			      now->copies == ledger->settled.copies;
	__s32 losses;

	ledger->due.duplicates = now->duplicates;
	losses = unaccounted(&ledger->settled, &ledger->due);
	if (losses < 0) {
		ledger->due.duplicates -=
			is_exact ? 0 : at_most(-losses, sent_again(&ledger->due, now));
		losses = 0;
	}
	ledger->settled = ledger->due;
	return (struct verdict){ losses, copies > (__u32)losses ? copies - losses : 0 };
}

#endif
