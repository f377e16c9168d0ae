// SPDX-License-Identifier: GPL-2.0
#include "users.h"

#include "loader/defaults.h"

enum status users_count(const struct instance *instance, struct users *users)
{
	struct registry registry;
	enum status status = registry_open(&registry, instance->dir);

	status = status ?: defaults_count(instance->meta.name, users->defaults);
	for (enum algo_id id = 0; id < ALGO_COUNT && !status; id++) {
		struct algo_name name = algo_name(instance->meta.name, id);
		unsigned int both = registry_sockets(&registry, name.text);

		users->registered[id] = registry_current(&registry, name.text);
		users->sockets[id] = both > users->defaults[id] ? both - users->defaults[id] : 0;
	}
	registry_close(&registry);
	return status;
}
