/* SPDX-License-Identifier: GPL-2.0 */
/* What the unit tests share. */
#ifndef RTOR_UNIT_H
#define RTOR_UNIT_H

#include <setjmp.h>
#include <stdarg.h>
#include <stddef.h>
#include <stdint.h>

#include <cmocka.h>

#include "lab/random.h"

/* How many seeded cases each property is tried on. */
#define CASES 200000

/* Any 32-bit value, with small ones and the edges as likely as the rest. */
static inline uint32_t any_u32(uint64_t *seed)
{
	uint32_t value = (uint32_t)random_next(seed) >> random_between(seed, 0, 31);

	return random_chance(seed, 0.2) ? ~value : value;
}

int test_restart(void);
int test_probe_timer(void);
int test_rules(void);
int test_thin(void);
int test_estimator(void);
int test_wildcard(void);
int test_copies(void);
int test_redundancy(void);
int test_verdict(void);
int test_dsack(void);
int test_brake(void);
int test_bundling(void);
int test_tcp_header(void);
int test_comparison(void);
int test_outage(void);
int test_stock_tcp(void);
int test_sctp_timeout(void);
int test_sctp_windows(void);

#endif
