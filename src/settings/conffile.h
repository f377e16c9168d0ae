/* SPDX-License-Identifier: GPL-2.0 */
/* The configuration file. */
#ifndef RTOR_SETTINGS_CONFFILE_H
#define RTOR_SETTINGS_CONFFILE_H

#include <rtor/config.h>

#include "device_names.h"
#include "engine.h"
#include "rules.h"

#define CONFFILE_PATH "/etc/rtor.conf"
#define CONFFILE_MAX_BYTES 65536

/* A cgroup takes 64 sockops programs, and a reload briefly has the old ones beside the new. */
#define CONFFILE_MAX_ATTACHMENTS 32

struct conffile {
	const char *path;
	enum engine engine;
	bool says_sctp;
	__u32 sctp;
	struct device_names devices;
	__u64 given; /* a bit for each key */
	__u32 value[RTOR_KEY_COUNT];
	struct file_attachment {
		struct rules rules;
		unsigned int line;
	} attachment[CONFFILE_MAX_ATTACHMENTS];
	size_t attachments;
};

/* Turns what a user wrote into a cgroup's name, which depends on how the system is mounted. */
typedef enum status cgroup_namer(const char *text, struct rules *rules);

/* Reads and checks it, and applies nothing. A NULL @path is the usual one, which may be absent. */
enum status conffile_read(struct conffile *file, const char *path, const char *instance_name,
			  cgroup_namer *name_cgroup);

#endif
