/* SPDX-License-Identifier: GPL-2.0 */
/* The experiments of Rüngeler et al. with small SCTP messages, for the tests and the benchmark. */
#ifndef RTOR_LAB_SMALL_H
#define RTOR_LAB_SMALL_H

#include "assoc.h"

#define SLOW_READER_RATE 5000 /* bytes a second */

struct experiment {
	uint32_t size; /* of a message */
	int seconds;
	bool no_nagle;
	bool beside_reno;
};

struct reading {
	double transmitted_over_delivered;
	double bytes_a_second;
};

/* Section 4.3: a greedy sender and a slow reader, which in the end reads all that is left. */
struct reading slow_reader(const struct experiment *experiment);

/* The bytes a second that reach a reader that keeps up, over @path. */
double fast_reader(const struct experiment *experiment, struct path path);

/*
 * Sections 3.4 to 3.6: the percentage of a 1 Mbit/s bottleneck that goes to a greedy sender of
 * small messages, beside one of full packets, which is SCTP too or else TCP Reno.
 */
double share_of_link(const struct experiment *experiment);

#endif
