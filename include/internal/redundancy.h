/* SPDX-License-Identifier: GPL-2.0 */
/* What rtor_dup knows of a connection's path. bpf/policy/redundancy.h explains it. */
#ifndef RTOR_INTERNAL_REDUNDANCY_H
#define RTOR_INTERNAL_REDUNDANCY_H

#include <linux/types.h>

/* A connection takes this over from the last one to its peer. */
struct loss_history {
	__u16 clean; /* segments since the last loss, or since the first; it stops at its largest */
	__u16 has_lost;
};

struct redundancy {
	struct loss_history history;

	/* These count segments. */
	__u16 deep_left;  /* that carry all unacknowledged data, and not only the last segment's */
	__u16 ban_left;	  /* without bundles */
	__u16 pause_left; /* without any redundancy */
	__u16 steady;	  /* segments delivered since twins have gone with all */
};

#endif
