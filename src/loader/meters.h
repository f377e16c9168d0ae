/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The programs that measure attachments' connections. Attachments that hang on one cgroup share a
 * pair of them, so that a packet passes only one pair however many there are.
 */
#ifndef RTOR_LOADER_METERS_H
#define RTOR_LOADER_METERS_H

#include "attach.h"

/*
 * Measures all attachments that can be; with @upgrade, by this binary's programs from now on. One
 * that cannot be measured works all the same, and `status` and `stats` tell of that.
 */
void meters_cover(struct instance *instance, bool upgrade);

#define WHY_UNMEASURED \
	"run `rtor reload`, and if that is not enough, look for another tool's exclusive cgroup_skb program above it"

bool is_measured(const struct instance *instance, const struct rules *rules);

/* Removes the programs and figures that no attachment needs. */
enum status meters_sweep(const struct instance *instance);

#endif
