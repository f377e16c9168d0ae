/* SPDX-License-Identifier: GPL-2.0 */
/* Bounds on values and loops. The verifier needs some in a form that no optimiser changes. */
#ifndef RTOR_COMMON_BOUNDED_H
#define RTOR_COMMON_BOUNDED_H

#include <linux/types.h>

static inline __u32 at_most(__u64 value, __u32 most)
{
	return value < most ? value : most;
}

static inline __u32 at_least(__u32 value, __u32 least)
{
	return value > least ? value : least;
}

/* The value of a variable, of which the compiler then knows nothing. */
#define opaque(variable)                           \
	({                                         \
		asm volatile("" : "+r"(variable)); \
		variable;                          \
	})

/*
 * Counts @i up to @count, but no further than the constant @limit. A compiler would merge the two
 * tests into one count downwards, of which the verifier cannot tell that it ends.
 */
/* NOLINTNEXTLINE(bugprone-macro-parentheses): @i is a name that it declares */
#define for_at_most(i, count, limit) for (__u32 i = 0; opaque(i) < (limit) && i < (count); i++)

#endif
