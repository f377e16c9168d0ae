/* SPDX-License-Identifier: GPL-2.0 */
/* Counting network namespaces in the kernel, also those that no process or mount shows. */
#ifndef RTOR_LOADER_CENSUS_H
#define RTOR_LOADER_CENSUS_H

#include "object.h"

/* Both load @census, which starts as all zeroes, at first use. The caller closes it. */
unsigned int census_defaults(struct object *census, const char *instance_name);

/* @netns is as in struct place. In doubt, it is alive. */
bool census_finds(struct object *census, __u32 netns);

#endif
