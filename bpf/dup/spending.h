/* SPDX-License-Identifier: GPL-2.0 */
/* Charging redundancy to the budgets of budget.h. */
#ifndef RTOR_DUP_SPENDING_H
#define RTOR_DUP_SPENDING_H

#include "budget.h"
#include "maps.h"
#include "state.h"

/* Charges both, the connection's and the host's, or neither. Returns whether it has. */
__noinline int rtor_spend(struct twins *twins, __u32 bytes, __u64 advance_ns)
{
	const __u32 own_kb = setting(RTOR_KEY_DUP_BUDGET_KB),
		    all_kb = setting(RTOR_KEY_DUP_HOST_KB);
	const struct expense expense = { bpf_ktime_get_ns(), advance_ns, bytes };
	__u64 *all_spent_until_ns = bpf_map_lookup_elem(&rtor_budget, &(__u32){ 0 });

	if (!twins || !all_spent_until_ns)
		return false;
	if (!can_afford(twins->left.spent_until_ns, &expense, own_kb) ||
	    !can_afford(*all_spent_until_ns, &expense, all_kb)) {
		count(RTOR_DUP_NO_BUDGET);
		return false;
	}
	spend(&twins->left.spent_until_ns, &expense, own_kb);
	spend(all_spent_until_ns, &expense, all_kb);
	return true;
}

#endif
