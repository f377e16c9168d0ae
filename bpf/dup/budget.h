/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A budget of bytes a second, as pure functions. Its whole state is the time until which it is
 * spent, as in the generic cell rate algorithm, so that processors can share it with one addition.
 */
#ifndef RTOR_DUP_BUDGET_H
#define RTOR_DUP_BUDGET_H

#include <linux/types.h>
#include <stdbool.h>

/* How far ahead it may be spent. Twins repair the most for each byte, so they go further. */
#define TWINS_ADVANCE_NS 1000000000ULL
#define BUNDLES_ADVANCE_NS (TWINS_ADVANCE_NS / 2)

struct expense {
	__u64 now_ns, advance_ns;
	__u32 bytes;
};

static inline __u64 cost_ns(const struct expense *expense, __u32 kb_a_second)
{
	return expense->bytes * 1000000000ULL / (kb_a_second * 1024ULL) + 1;
}

static inline bool can_afford(__u64 spent_until_ns, const struct expense *expense,
			      __u32 kb_a_second)
{
	const __u64 debt_ns =
		spent_until_ns > expense->now_ns ? spent_until_ns - expense->now_ns : 0;

	return kb_a_second && debt_ns + cost_ns(expense, kb_a_second) <= expense->advance_ns;
}

/* Only after can_afford(). What was left unspent in the past is gone. */
static inline void spend(__u64 *spent_until_ns, const struct expense *expense, __u32 kb_a_second)
{
	if (*spent_until_ns < expense->now_ns)
		*spent_until_ns = expense->now_ns;
	__sync_fetch_and_add(spent_until_ns, cost_ns(expense, kb_a_second));
}

#endif
