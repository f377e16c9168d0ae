/* SPDX-License-Identifier: GPL-2.0 */
/* What the loader and the programs of a hooked device agree on. */
#ifndef RTOR_INTERNAL_HOOK_H
#define RTOR_INTERNAL_HOOK_H

#include <internal/host.h>

/* Each hooked device has programs of its own, with these as constants. Only append. */
#define HOOK_SECTION ".rodata.hook"
struct hook {
	__u64 netns;	   /* its cookie */
	__u64 build;	   /* the fingerprint of the binary that loaded it */
	__u32 config;	   /* the id of the map rtor_config that it uses */
	__u32 device;	   /* this and the next two are interface indexes */
	__u32 entry, exit; /* the ends of the veth pair; the timed queue is the entry's qdisc */
	__u32 link_header; /* in bytes, as the device's egress sees it */
	char instance[ALGO_NAME_SIZE];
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
