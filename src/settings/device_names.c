// SPDX-License-Identifier: GPL-2.0
#include "device_names.h"

#include <stdio.h>
#include <string.h>
#include <strings.h>

#include "list.h"

static enum status add_name(void *context, const char *name)
{
	struct device_names *names = context;

	if (!*name || strlen(name) >= DEVICE_NAME_SIZE || strpbrk(name, "/:"))
		return fail(
			BAD_INPUT,
			"'%s' is not a device's name; give one that `ip link` shows, " DEVICES_AUTO
			" or " DEVICES_ANY,
			name);
	if (names->count == MAX_DEVICE_NAMES)
		return fail(BAD_INPUT,
			    "more than %d devices; hook the rest with another `rtor load --dev`",
			    MAX_DEVICE_NAMES);
	if (!strcasecmp(name, DEVICES_AUTO))
		name = DEVICES_AUTO;
	if (!strcasecmp(name, DEVICES_ANY))
		name = DEVICES_ANY;
	snprintf(names->name[names->count++], DEVICE_NAME_SIZE, "%s", name);
	return OK;
}

enum status device_names_add(struct device_names *names, const char *text)
{
	return list_each(text, add_name, names);
}
