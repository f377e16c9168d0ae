/* SPDX-License-Identifier: GPL-2.0 */
/* The state of every device that is hooked, wished for, or left by thin connections. */
#ifndef RTOR_LOADER_INVENTORY_H
#define RTOR_LOADER_INVENTORY_H

#include "demand.h"
#include "system/netns_index.h"

enum hook_state {
	HOOK_WORKS,
	HOOK_NONE,
	HOOK_DAMAGED,
	HOOK_HIDDEN,
	HOOK_FAILED,	/* it cannot be made, for a reason */
	HOOK_NO_DEVICE, /* likewise */
};

struct item {
	struct place place;
	ino_t inode;
	char name[DEVICE_NAME_SIZE];
	char queue[IF_NAMESIZE]; /* empty without a pair */
	enum hook_state state;
	char reason[REASON_SIZE];
	__u32 by; /* BY_*, if it is wished for */
};

struct inventory {
	struct demand demand;
	struct netns_index index; /* for titles */
	struct item *item;
	size_t items;
};

enum status inventory_take(struct inventory *inventory, const struct instance *instance);
void inventory_free(struct inventory *inventory);

/* NULL if the device has gone. */
const struct item *inventory_find(const struct inventory *inventory, struct place place);

static inline bool item_has_hook(const struct item *item)
{
	return item->state == HOOK_WORKS || item->state == HOOK_DAMAGED ||
	       item->state == HOOK_HIDDEN;
}

#endif
