/* SPDX-License-Identifier: GPL-2.0 */
/*
 * All that asks for hooks, and the hooks that there are, as the instance's maps have it.
 *
 * A wish is a device's name that a command or the file has given. It outlasts the device. A need is
 * a device that thin connections leave by. It asks for a hook if their attachment does, or if there
 * is a wish for "any".
 */
#ifndef RTOR_LOADER_DEMAND_H
#define RTOR_LOADER_DEMAND_H

#include "attach.h"
#include "settings/device_names.h"
#include "system/devices.h"

enum {
	BY_COMMAND = 1,
	BY_FILE = 2,
};

struct wish {
	struct wish_key {
		__u32 netns; /* as in struct place; 0 for "any" */
		char name[DEVICE_NAME_SIZE];
	} key;
	struct {
		__u32 inode, by;
	} value;
};

/* A network namespace. */
struct site {
	__u32 netns, inode;
	bool has_open_need;
};

struct demand {
	struct attachments attachments;
	struct wish *wish;
	struct noted_need {
		struct need_key key;
		struct need value;
	} * need;
	struct noted_hook {
		struct place key;
		struct hook value;
	} * hook;
	struct site *site; /* each that any of those is in */
	size_t wishes, needs, hooks, sites;
	bool wants_any;
};

/* Creates the maps rtor_hooks and rtor_wishes, unless they are open. */
enum status demand_create_maps(struct maps *maps);

enum status demand_read(struct demand *demand, const struct instance *instance);
void demand_free(struct demand *demand);

/* NULL if it has ended, or if the connections never had one. */
const struct attachment *demand_attachment(const struct demand *demand,
					   const struct noted_need *need);
bool demand_asks(const struct demand *demand, const struct noted_need *need);

/* Its attachment has ended, and nothing else asks for it. */
static inline bool demand_has_lapsed(const struct demand *demand, const struct noted_need *need)
{
	return need->key.attachment && !demand->wants_any && !demand_attachment(demand, need);
}

const struct site *demand_site(const struct demand *demand, __u32 netns);

/* Deletes all that is on record of a namespace, or with NULL of every one. */
void demand_forget(const struct demand *demand, const struct instance *instance,
		   const struct site *site);

/* These are for the current namespace. */
enum status wish_add(const struct instance *instance, const char *name, __u32 by);
void wish_withdraw(const struct instance *instance, const char *name, __u32 by);
__u32 wish_by(const struct instance *instance, const char *name);
void need_add(const struct instance *instance, __u32 attachment, const struct device *device);

/* Adds the devices that a wish's name stands for now. */
enum status wish_resolve(const char *name, struct devices *devices);

#endif
