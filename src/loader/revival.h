/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Connections outlive an unload. They keep their programs, which keep their maps, in which
 * `enabled` is off. If the next load takes those maps over, it is to them as a reload would have
 * been.
 */
#ifndef RTOR_LOADER_REVIVAL_H
#define RTOR_LOADER_REVIVAL_H

#include "instance.h"

/* Opens them into @maps, if connections are left. Of another build's, only the public ones. */
void revival_open_maps(const char *instance_name, struct maps *maps);

/* Pins those connections' algorithms, so that they are counted. */
enum status revival_pin_algorithms(const struct instance *instance);

#endif
