/* SPDX-License-Identifier: GPL-2.0 */
/*
 * A loaded rtor, as its pin directory records it.
 *
 * The pin "meta" is the last that a load creates and the first that an unload removes. Other pins
 * without it are what a killed command left, and the next load or unload clears them away.
 */
#ifndef RTOR_LOADER_INSTANCE_H
#define RTOR_LOADER_INSTANCE_H

#include "programs.h"

/* Raised only by a change that an older binary would misread. Appending is not one. */
#define LAYOUT_VERSION 1

#define META_MAP "rtor_meta"
#define META_SIZE 4096

/* The one value of the map rtor_meta. Only append. */
struct meta {
	__u32 layout;
	__u32 settings;	      /* how many keys of rtor_config have been given their defaults */
	char name[16];	      /* of the instance: what its algorithms' names begin with */
	char version[32];     /* of the binary that loaded the programs */
	__u64 build;	      /* and their fingerprint */
	__u64 keys_from_file; /* a bit for each key that the configuration file last gave */
	__u32 engine;	      /* in use */
	__u32 engine_option;  /* the last --engine, or ENGINE_UNSAID */
	char unavailable[MAX_ALGOS][REASON_SIZE];
	__u32 sctp;	   /* its programs are attached */
	__u32 sctp_option; /* a command line has asked for that */
	__u32 has_hooked;  /* some namespace may have a hook */
	char unused[REASON_SIZE];
	__u32 has_wishes; /* all that asks for a hook is on record, as it was not in 0.2.0 */
};

/* The programs that all hooks with one length of link header share; see hook_programs.h. */
struct hook_programs {
	bool is_open;
	int hold, hear, admit, let_go;
};

struct instance {
	const char *dir;
	struct maps maps;
	struct hook_programs hook_programs[2];
	int meta_fd;
	union {
		struct meta meta;
		char meta_bytes[META_SIZE]; /* keeps what a later release has appended */
	};
};

#define INSTANCE_AT(pin_dir)                                         \
	{                                                            \
		.dir = (pin_dir), .maps = MAPS_CLOSED, .meta_fd = -1 \
	}

/* Succeeds whether or not rtor is loaded there. */
enum status instance_find(struct instance *instance);

/* Fails unless it is. */
enum status instance_open(struct instance *instance);
void instance_close(struct instance *instance);

/* For a command that runs long: fails once the instance has been unloaded, even if loaded anew. */
enum status instance_check_still_loaded(const struct instance *instance);

static inline bool instance_loaded(const struct instance *instance)
{
	return instance->meta_fd >= 0;
}

/* Only then are its private maps as this binary knows them. */
static inline bool instance_is_of_this_build(const struct instance *instance)
{
	return instance->meta.build == images_fingerprint();
}

/* Stores instance->meta. From the first time on, the instance counts as loaded. */
enum status instance_commit(struct instance *instance);

/* Ends that. */
enum status instance_revoke(const char *dir);

#endif
