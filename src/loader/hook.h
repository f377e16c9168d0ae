/* SPDX-License-Identifier: GPL-2.0 */
/*
 * One hooked device of the current network namespace: programs on its egress and ingress, and a
 * veth pair that holds the copies. No pin records a hook. It is found by these parts, and ends with
 * its namespace.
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
	struct hook constants; /* of the program at that place, on the egress */

	/* Such a pair works, but is to be replaced. A killed command may have made the next one. */
	bool renamed;
	struct pair_indexes {
		unsigned int entry, exit;
	} successor;
};

/* Fails, naming the cause, unless copies can leave by it. */
enum status hook_check_device(const struct device *device);

/* Calls @visit for each hook, or what is left of one, that the instance of this name has here. */
enum status hooks_here(const char *name, enum status (*visit)(const struct hook_parts *, void *),
		       void *context);

struct hook_parts hook_find(const char *name, const struct device *device);

/* Whether it holds copies. */
bool hook_works(const struct hook_parts *parts);

/* Whether it was finished in this namespace, though it may have been damaged since. */
bool hook_was_made(const struct hook_parts *parts);

bool hook_is_from_file(const struct hook_parts *parts);

/*
 * Makes what is missing and replaces a renamed pair. The programs become those of this binary, with
 * the maps of @instance.
 */
enum status hook_make(struct instance *instance, struct hook_parts *parts, bool from_file);
enum status hook_remove(const struct hook_parts *parts);

/* Fails, naming the cause, on a kernel that cannot hook a device. It leaves nothing behind. */
enum status hook_probe(struct maps *maps);

#endif
