/* SPDX-License-Identifier: GPL-2.0 */
/*
 * How a hook's veth pair is known. Its names follow from the instance's name and the hooked
 * device's index. Its alias tells people what it is for, and us whose it is and what a program
 * cannot remember. Functions that return false set errno.
 */
#ifndef RTOR_LOADER_PAIR_H
#define RTOR_LOADER_PAIR_H

#include "system/devices.h"

struct pair_notes {
	bool from_file;	 /* only the file asked for the hook, in a release up to 0.2.0 */
	bool own_clsact; /* we added that qdisc to the hooked device */
};

/* By their names. The index of a missing end is 0. */
void pair_find(const char *instance, unsigned int device, struct device *entry,
	       struct device *exit);

/* Creates the pair unless both ends have their names, and then finds it. */
bool pair_make(const char *instance, unsigned int device, struct device *entry,
	       struct device *exit);

bool pair_describe(const char *instance, const struct device *device, struct pair_notes notes,
		   struct device *end);
struct pair_notes pair_notes(const struct device *end);

/* The device that a renamed pair was made for, if the name in its alias still leads to one. */
bool pair_trace_renamed(const struct device *end, struct device *device);

/* These two go by the alias, whatever the device is called. */
bool pair_is_any_end(const struct device *device);
bool pair_is_end_of(const char *instance, const struct device *device);

/* Whether a command, of any instance, created it and got no further. */
bool pair_is_unfinished(const struct device *device);

#endif
