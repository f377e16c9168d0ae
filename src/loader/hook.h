/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One hooked device of the current network namespace: programs on its egress and ingress, and a
 * veth pair that holds the copies. It is found by these parts, and ends with its namespace. Its
 * record in the map rtor_hooks tells the programs which devices belong together.
 */
#ifndef RTOR_LOADER_HOOK_H
#define RTOR_LOADER_HOOK_H

#include <internal/hook.h>

#include "instance.h"
#include "system/devices.h"
#include "system/tc.h"

/* Any part may be missing, after a killed command or an administrator's. Its index is then 0. */
struct hook_parts {
	struct device device, entry, exit;
	struct tc_place place, ingress;
	struct hook record;
	bool is_equipped; /* the pair has its qdiscs */

	/* Such a pair works, but is to be replaced. A killed command may have made the next one. */
	bool renamed;
	struct pair_indexes {
		unsigned int entry, exit;
	} successor;
};

/* Fails, naming the cause, unless copies can leave by it. */
enum status hook_check_device(const struct device *device);

typedef enum status hook_visitor(const struct hook_parts *parts, void *context);

/*
 * Calls @visit for each hook that the instance has here, or what is left of one. Unless it is
 * @thorough, it does not look at devices that have no record, such as one that has moved here.
 */
enum status hooks_here(const struct instance *instance, bool thorough, hook_visitor *visit,
		       void *context);

struct hook_parts hook_find(const struct instance *instance, const struct device *device);

/* Whether it has all of its parts. A filter may still hide it. */
bool hook_is_whole(const struct hook_parts *parts);

/* Whether it was finished in this namespace, though it may have been damaged since. */
bool hook_was_made(const struct hook_parts *parts);

/*
 * Makes what is missing, replaces a renamed pair, and moves ahead of other tools' programs. Ours
 * become those of this binary. Where all is well it changes nothing, and so causes no event.
 */
enum status hook_make(struct instance *instance, struct hook_parts *parts);
enum status hook_remove(const struct instance *instance, const struct hook_parts *parts);

/* Puts parts->record into the map. */
enum status hook_keep_record(const struct instance *instance, const struct hook_parts *parts);

/* Takes back a hook_make() that has failed, and moves the error into the device's record. */
void hook_note_failure(const struct instance *instance, const struct device *device,
		       __u32 attempts);

/* Fails, naming the cause, on a kernel that cannot hook a device. It leaves nothing behind. */
enum status hook_probe(struct instance *instance);

#endif
