/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Traffic control on a device of the current namespace: its qdiscs, and the BPF programs on its
 * ingress and egress, which hang on tcx from Linux 6.6 and on a clsact qdisc before. Functions that
 * return false set errno.
 */
#ifndef RTOR_SYSTEM_TC_H
#define RTOR_SYSTEM_TC_H

#include <linux/types.h>
#include <stdbool.h>

#include "devices.h"

/* An fq qdisc, which sorts packets without a socket into so many flows by their hash. */
struct timed_queue {
	__u32 packets, flows, slack_ns;
};

/* One for each of the device's transmit queues. */
bool tc_add_timed_queues(const struct device *device, const struct timed_queue *queue);

/* Whether @entry has those, and both have a clsact qdisc. */
bool tc_has_timed_pair(const struct device *entry, unsigned int exit);

/* What the device has in the place of a clsact qdisc. */
enum clsact {
	CLSACT_ABSENT,
	CLSACT_PRESENT,
	CLSACT_TAKEN, /* by an ingress qdisc, which has no egress */
};

enum clsact tc_clsact(unsigned int device);
bool tc_add_clsact(unsigned int device);

/* Unless a filter hangs on it. */
bool tc_remove_clsact(unsigned int device);

/* For a device that is all ours: adds a clsact qdisc if need be, and the one program there. */
bool tc_set_ingress(unsigned int device, int program);
bool tc_set_egress(unsigned int device, int program);

bool tc_has_tcx(unsigned int device);

enum direction {
	INGRESS,
	EGRESS,
};

/* Where a program hangs on a device. */
struct tc_place {
	__u32 program;		/* its id; 0 if there is none */
	__u32 priority, handle; /* of its filter; 0 on tcx */
	bool is_hidden;		/* behind a stranger, which may keep packets from it */
};

enum kinship {
	STRANGER,
	FRIEND, /* it lets every packet go on */
	WANTED,
};

/* The first that is wanted. */
struct tc_place tc_find(unsigned int device, enum direction direction,
			enum kinship (*judge)(__u32 program, const void *), const void *context);

/*
 * In place of the one at @old, if any, and ahead of all others where the kernel allows. If it is
 * there already and can get no further, nothing changes.
 */
bool tc_attach(unsigned int device, enum direction direction, int program,
	       const struct tc_place *old);

/* Unless there is none. */
bool tc_detach(unsigned int device, enum direction direction, const struct tc_place *place);

#endif
