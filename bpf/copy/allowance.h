/* SPDX-License-Identifier: GPL-2.0 */
/* What redundancy may cost, and what it has cost. */
#ifndef RTOR_COPY_ALLOWANCE_H
#define RTOR_COPY_ALLOWANCE_H

#include "policy/budget.h"
#include "state/copies.h"
#include "state/redundancy.h"

/* Charges both budgets, the connection's and the host's, or neither. */
__noinline int rtor_allow(struct copy_state *state, __u32 bytes, __u64 advance_ns)
{
	const __u32 own_kb = setting(RTOR_KEY_DUP_BUDGET_KB),
		    all_kb = setting(RTOR_KEY_DUP_HOST_KB);
	const struct expense expense = { bpf_ktime_get_ns(), advance_ns, bytes };
	__u64 *all_spent_until_ns = bpf_map_lookup_elem(&rtor_budget, &(__u32){ 0 });

	if (!state || !all_spent_until_ns)
		return false;
	if (!can_afford(state->spent_until_ns, &expense, own_kb) ||
	    !can_afford(*all_spent_until_ns, &expense, all_kb)) {
		count(RTOR_DUP_NO_BUDGET);
		return false;
	}
	spend(&state->spent_until_ns, &expense, own_kb);
	spend(all_spent_until_ns, &expense, all_kb);
	return true;
}

static __always_inline void count_extra_bytes(struct copy_state *state, __u32 bytes)
{
	__sync_fetch_and_add(&state->extra_bytes, bytes);
	count_by(RTOR_DUP_BYTES, bytes);
}

#endif
