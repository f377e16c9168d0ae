/* SPDX-License-Identifier: GPL-2.0 */
/* The devices to hook, as users name them. */
#ifndef RTOR_SETTINGS_DEVICE_NAMES_H
#define RTOR_SETTINGS_DEVICE_NAMES_H

#include "base/error.h"

/* Stands for the devices with a default route. */
#define DEVICES_AUTO "auto"

/* For every device that a thin connection leaves by, in whatever network namespace. */
#define DEVICES_ANY "any"

#define MAX_DEVICE_NAMES 32
#define DEVICE_NAME_SIZE 128 /* of an alternative name */

struct device_names {
	char name[MAX_DEVICE_NAMES][DEVICE_NAME_SIZE];
	size_t count;
};

/* @text is one name, or several with commas or blanks between them. */
enum status device_names_add(struct device_names *names, const char *text);

#endif
