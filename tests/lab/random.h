/* SPDX-License-Identifier: GPL-2.0 */
/* Seeded randomness, the same on every machine. */
#ifndef RTOR_RANDOM_H
#define RTOR_RANDOM_H

#include <stdbool.h>
#include <stdint.h>

/* The finaliser of SplitMix64. */
static inline uint64_t mix(uint64_t x)
{
	x = (x ^ x >> 30) * 0xbf58476d1ce4e5b9;
	x = (x ^ x >> 27) * 0x94d049bb133111eb;
	return x ^ x >> 31;
}

static inline uint64_t random_next(uint64_t *state)
{
	return mix(*state += 0x9e3779b97f4a7c15);
}

/* From @low to @high, both included. */
static inline uint64_t random_between(uint64_t *state, uint64_t low, uint64_t high)
{
	return low + random_next(state) % (high - low + 1);
}

/* In [0, 1). */
static inline double random_unit(uint64_t *state)
{
	return (double)(random_next(state) >> 11) * 0x1p-53;
}

static inline bool random_chance(uint64_t *state, double probability)
{
	return probability > 0 && random_unit(state) < probability;
}

#endif
