/* SPDX-License-Identifier: GPL-2.0 */
/* What the loader writes into a BPF object before it loads it. */
#ifndef RTOR_INTERNAL_HOST_H
#define RTOR_INTERNAL_HOST_H

#include <linux/types.h>

/* Stands in an algorithm's name for the instance's, until the loader writes the real one. */
#define NAME_PLACEHOLDER "<instance>"

#define ALGO_NAME_SIZE 16 /* the kernel's limit, with the NUL */
#define MAX_ALGOS 8
#define HOST_DIR_SIZE 256

/* Pinned state is indexed by these: only append. */
enum algo_id {
	ALGO_CUBIC,
	ALGO_RENO,
	ALGO_BBR,
	ALGO_THIN,
	ALGO_DUP,
	ALGO_COUNT
};

/* Facts about the kernel and this instance, which the verifier sees as constants. Only append. */
#define HOST_SECTION ".rodata.host"
struct host {
	__u64 algo_names[MAX_ALGOS][ALGO_NAME_SIZE / sizeof(__u64)];
	__u32 hz;
	char pin_dir[HOST_DIR_SIZE]; /* of an algorithm, for a loader that cannot see its pins */
	__u32 algo;		     /* the enum algo_id that the programs are loaded for */
	__u32 has_module;	     /* the engine is kfunc */
	__u64 build;		     /* the fingerprint of the binary */
};

#endif
