// SPDX-License-Identifier: GPL-2.0
#include "config.h"

#include <bpf/bpf.h>

enum status config_read(const struct instance *instance, __u32 values[RTOR_KEY_COUNT])
{
	for (__u32 key = 0; key < RTOR_KEY_COUNT; key++)
		if (bpf_map_lookup_elem(instance->maps.fd[MAP_CONFIG], &key, &values[key]))
			return fail_errno("cannot read %s", settings[key].name);
	return OK;
}

enum status config_write(const struct instance *instance, enum rtor_key key, __u32 value)
{
	__u32 index = key;

	if (bpf_map_update_elem(instance->maps.fd[MAP_CONFIG], &index, &value, BPF_ANY))
		return fail_errno("cannot write %s", settings[key].name);
	return OK;
}

enum status config_fill_defaults(struct instance *instance)
{
	enum status status = OK;

	for (__u32 *key = &instance->meta.settings; *key < RTOR_KEY_COUNT && !status; ++*key)
		status = config_write(instance, *key, settings[*key].initial);
	return status;
}
