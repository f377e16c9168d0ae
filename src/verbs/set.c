// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "loader/config.h"
#include "verbs.h"

enum status verb_set(const struct options *options, struct instance *instance)
{
	enum rtor_key key;
	__u32 value = 0;
	enum status status = setting_find(options->args[0], &key);

	status = status ?: setting_parse(key, options->args[1], &value);
	status = status ?: instance_open(instance);
	status = status ?: config_write(instance, key, value);
	if (!status && value && has_prefix(settings[key].name, "sctp_") && !instance->meta.sctp)
		printf("%s has no effect until `rtor load --sctp`.\n", settings[key].name);
	return status;
}
