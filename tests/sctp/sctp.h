/* SPDX-License-Identifier: GPL-2.0 */
/* Wire tests of SCTP. They run in a guest, under scripts/sandbox with RTOR_SCTP=1. */
#ifndef RTOR_TESTS_SCTP_H
#define RTOR_TESTS_SCTP_H

#include "lab/assoc.h"
#include "wire/wire.h"

#define STOCK_RTO 1000
#define BOTH_OPTIONS .restart = true, .thin = true

/* Plays on an open association, and returns the time that it is about, in milliseconds. */
typedef double scene_fn(struct assoc *assoc);

struct both {
	double stock, ours;
	uint64_t counter[RTOR_COUNTER_COUNT]; /* what our run added */
};

struct assoc *open_at(double rtt_ms, struct assoc_config config);

/* Plays it with @config, and as a control with rtor's options left out. */
struct both play_both(scene_fn *scene, double rtt_ms, struct assoc_config config);

/* A timer of @timeout milliseconds, after the wheel has rounded it. */
#define assert_timer(value, timeout)                \
	assert_between(value, (timeout)-jiffy_ms(), \
		       (timeout) + wheel_rounding(timeout) + jiffy_ms())

int test_restart(void);
int test_thin_sctp(void);
int test_lossless(void);
int test_outages(void);
int test_extensions(void);
int test_options(void);
int test_small(void);

#endif
