/* SPDX-License-Identifier: GPL-2.0 */
/* What the loader and the programs of a hooked device agree on. */
#ifndef RTOR_INTERNAL_HOOK_H
#define RTOR_INTERNAL_HOOK_H

#include <linux/types.h>

/* All hooks share their programs. Those are loaded once for each length of link header. */
#define LINK_SECTION ".rodata.link"

#define REASON_SIZE 256

/* A device, by the low half of its network namespace's cookie and its index there. */
struct place {
	__u32 netns, device;
};

/* The bytes in a timed queue that are due within one period; see copy/memory.h. */
struct tally {
	__s64 bytes;
	__u32 period;
};

/* The map rtor_hooks has one for a hooked device, and one for each end of its veth pair. */
struct hook {
	__u32 device;
	__u32 entry, exit;	 /* the timed queues are the entry's; both are 0 after a failure */
	__u32 inode;		 /* of the namespace, by which the loader finds that */
	struct tally tallies[2]; /* the programs write the device's, by atomic additions */
	__u32 attempts;		 /* that have failed in a row */
	char failure[REASON_SIZE]; /* why the hook could not be made, or empty */
};

/* In the map rtor_needs: thin connections of this attachment, or of none if 0, leave by there. */
struct need_key {
	struct place place;
	__u32 attachment;
};

enum need_state {
	NEED_OPEN, /* the loader has yet to look at it */
	NEED_SERVED,
	NEED_DECLINED,
};

/* Connections and the loader both write it. If they race, a connection asks once more. */
struct need {
	__u64 awaited_until_ns; /* a hook is expected before then */
	__u32 inode;
	__u32 state;
	char name[16]; /* of the device, once the loader has looked; it outlasts that */
};

/*
 * Within one of its flows, fq does not wake up sooner for a packet that is due sooner. So each
 * length of wait, in steps of 131 us, is a flow of its own.
 */
#define WAIT_STEP_SHIFT 17
#define WAIT_STEPS 16384

/* A held packet takes at least this much beyond its length, for the kernel's records of it. */
#define HELD_OVERHEAD 512

#define MAX_COPY_MEMORY_KB (1024 * 1024)

#endif
