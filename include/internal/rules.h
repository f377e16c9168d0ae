/* SPDX-License-Identifier: GPL-2.0 */
/* Which connections an attachment enrols, and with what. */
#ifndef RTOR_INTERNAL_RULES_H
#define RTOR_INTERNAL_RULES_H

#include <internal/host.h>

#define MAX_PORTS 32
#define MAX_PREFIXES 32
#define MAX_LEVELS_BELOW 8
#define CGROUP_PART_SIZE 256
#define CGROUP_NAME_SIZE 1024

/* An IPv4 address is kept in its mapped form, so that it matches on either kind of socket. */
struct prefix {
	__u32 address[4];
	__u32 mask[4];
	__u32 ipv4;
};

enum origin {
	ORIGIN_COMMAND,
	ORIGIN_FILE,
	ORIGIN_RUN,
};

enum {
	KEEPS_BASE = 1, /* and rules.algo is only what takes the place of CUBIC */
	ASKS_THIN = 2,	/* on whatever base, and with hooks for its connections */
	ASKS_DUP = 4,
	HAS_SHARE = 8, /* one was given, if only the whole */
};

/* Shares count hundredths of a percent. */
#define WHOLE_SHARE 10000

/* Each attachment has a program of its own, with these as constants. Only append. */
#define RULES_SECTION ".rodata.rules"
struct rules {
	char algo[ALGO_NAME_SIZE];
	char cgroup[CGROUP_NAME_SIZE]; /* as /proc/PID/cgroup would name it */
	__u32 origin;
	__u32 ports;
	__u32 prefixes;
	__u16 port[MAX_PORTS];
	struct prefix prefix[MAX_PREFIXES];

	/* If the program hangs on an ancestor, the anchor: the names that lead down from there. */
	__u32 levels_below;
	__u64 anchor_id;
	char below[MAX_LEVELS_BELOW][CGROUP_PART_SIZE];

	__u32 sctp;	/* it covers SCTP associations too */
	__u32 reserved; /* may hold anything in a pinned attachment */
	__u32 by_name;	/* it was given as a unit or a pattern, and outlasts any one cgroup */
	__u64 flags;
	__u32 id;	     /* a hash of the cgroup's name, and never 0 */
	__u32 control_share; /* of its connections, which are only measured; with HAS_SHARE */
};

/* The one variable of an attachment's programs. Only append. */
struct outcome {
	__u8 has_enrolled;
	__u8 was_refused;		 /* the last connection, by the kernel */
	char other_base[ALGO_NAME_SIZE]; /* of the last connection, if it was left alone for that */
	__u32 live_enrolled, live_left;	 /* of those that were there already */
};

/* Kept in the socket of a connection that an attachment has given the thin-stream mechanisms. */
struct member {
	__u32 attachment;
	__u32 asks; /* ASKS_* */
};

#endif
