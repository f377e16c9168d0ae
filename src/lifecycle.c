// SPDX-License-Identifier: GPL-2.0
#include "lifecycle.h"

#include <stdio.h>
#include <string.h>

#include "config.h"
#include "pindir.h"
#include "registry.h"

static enum status check_names_free(const char *instance_name)
{
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		struct algo_name name = algo_name(instance_name, id);

		if (kernel_has_algorithm(name.text))
			return fail(
				FAILED,
				"the name %s is in use by another congestion control; unload that (an rtor, with its own --pin-dir) or choose another --name",
				name.text);
	}
	return OK;
}

static enum status publish(struct instance *instance, const struct programs *programs)
{
	struct meta *meta = &instance->meta;
	enum status status;

	status = config_fill_defaults(instance) ?: maps_pin(&instance->maps, instance->dir);
	for (enum algo_id id = 0; id < ALGO_COUNT && !status; id++) {
		struct algo_name name = algo_name(meta->name, id);

		memcpy(meta->unavailable[id], programs->unavailable[id], REASON_SIZE);
		if (programs->algo[id].bpf)
			status = registry_add(instance->dir, &programs->algo[id], &name);
	}
	snprintf(meta->version, sizeof(meta->version), "%s", RTOR_VERSION);
	return status ?: instance_commit(instance);
}

enum status lifecycle_start(struct instance *instance, const char *name)
{
	struct pindir_changes changes = {};
	struct programs programs = {};
	unsigned int sockets;
	enum status status;

	snprintf(instance->meta.name, sizeof(instance->meta.name), "%s", name);
	status = lifecycle_stop(instance->dir, &sockets);
	status = status ?: check_names_free(name);
	status = status ?: programs_load(&programs, name, &instance->maps, true);
	status = status ?: pindir_create(instance->dir, &changes);
	if (!status) {
		status = publish(instance, &programs);
		if (status)
			lifecycle_stop(instance->dir, &sockets);
	}

	if (status)
		pindir_undo(instance->dir, &changes);
	else if (changes.mounted)
		printf("Mounted a bpffs on %s, as there was none.\n", changes.mounted);
	programs_close(&programs);
	return status;
}

enum status lifecycle_stop(const char *dir, unsigned int *sockets)
{
	struct instance remains = INSTANCE_AT(dir);
	struct registry registry = {};
	enum status status;

	*sockets = 0;
	if (!on_bpffs(dir))
		return OK;

	/* Opening every pin first proves that each is ours to remove. */
	status = maps_open(&remains.maps, dir);
	status = status ?: registry_open(&registry, dir);
	status = status ?: instance_revoke(dir);

	/* Live sockets keep their programs, which keep this map. */
	if (!status && remains.maps.fd[MAP_CONFIG] >= 0)
		status = config_write(&remains, RTOR_KEY_ENABLED, 0);
	status = status ?: registry_clear(&registry, dir);
	status = status ?: maps_unpin(dir);

	*sockets = registry_sockets(&registry, NULL);
	registry_close(&registry);
	instance_close(&remains);
	return status;
}
