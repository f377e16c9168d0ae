/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The programs of a hook take a sixth of a second to verify, so all hooks share them. They are
 * loaded when first needed, and pinned under the name of their build.
 */
#ifndef RTOR_LOADER_HOOK_PROGRAMS_H
#define RTOR_LOADER_HOOK_PROGRAMS_H

#include "instance.h"

/* For a device with a link header of so many bytes. */
enum status hook_programs_get(struct instance *instance, __u32 link_header,
			      const struct hook_programs **programs);

/* Removes the pins of other builds, and with @all those of this one too. */
enum status hook_programs_unpin(const char *dir, bool all);
void hook_programs_close(struct instance *instance);

#endif
