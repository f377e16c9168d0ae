/* SPDX-License-Identifier: GPL-2.0 */
/* The map rtor_config, which holds the value of each key. */
#ifndef RTOR_LOADER_CONFIG_H
#define RTOR_LOADER_CONFIG_H

#include "instance.h"
#include "settings/keys.h"

enum status config_read(const struct instance *instance, __u32 values[RTOR_KEY_COUNT]);
enum status config_write(const struct instance *instance, enum rtor_key key, __u32 value);

/* Gives its default to each key that the map has not held before. */
enum status config_fill_defaults(struct instance *instance);

#endif
