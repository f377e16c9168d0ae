/* SPDX-License-Identifier: GPL-2.0 */
/* A script for the lab's link that loses packets in both directions, and keeps a record of all. */
#ifndef RTOR_BENCH_WIRETAP_H
#define RTOR_BENCH_WIRETAP_H

#include <stdio.h>

#include "lab/link.h"

struct wiretap {
	int loss_percent;
	uint64_t seed;
	uint64_t packets[SIDES], bytes[SIDES];
	uint32_t sent[UINT16_MAX + 1][SIDES]; /* by flow: the end of the data so far */
	struct segment *record;
	size_t count, capacity;
};

struct wiretap *wiretap_start(struct link *link, int loss_percent, uint64_t seed);
void wiretap_free(struct wiretap *tap);

/* Resends of what had got through and whose ACK was not lost, for each 100 new TCP segments. */
double wiretap_needless_percent(const struct wiretap *tap);

/* As CSV, with the sender as the server, and times in seconds since 1970. */
void wiretap_print(const struct wiretap *tap, FILE *file);

#endif
