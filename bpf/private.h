/* SPDX-License-Identifier: GPL-2.0 */
/* What the loader and the BPF programs share with each other, and with nobody else. */
#ifndef RTOR_PRIVATE_H
#define RTOR_PRIVATE_H

#include <linux/types.h>

/* Stands in an object for the algorithm's name until the loader writes the real one over it. */
#define NAME_PLACEHOLDER "<algorithm-name"

/* Facts about the running kernel. The verifier sees them as constants. */
#define HOST_SECTION ".rodata.host"
struct host {
	__u32 hz;
};

#endif
