// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "loader/config.h"
#include "verbs.h"

enum status verb_get(const struct options *options, struct instance *instance)
{
	enum rtor_key first = 0, last = RTOR_KEY_COUNT - 1;
	__u32 values[RTOR_KEY_COUNT];
	enum status status = OK;

	if (options->arg_count) {
		status = setting_find(options->args[0], &first);
		last = first;
	}
	status = status ?: instance_open(instance);
	status = status ?: config_read(instance, values);
	if (status)
		return status;

	if (options->given & OPT(JSON)) {
		json_object *report = json_object_new_object();

		for (enum rtor_key key = first; key <= last; key++)
			setting_to_json(report, key, values[key]);
		print_json(report);
		return OK;
	}
	for (enum rtor_key key = first; key <= last; key++) {
		if (!options->arg_count)
			printf("%s ", settings[key].name);
		puts(setting_format(key, values[key]).text);
	}
	return OK;
}
