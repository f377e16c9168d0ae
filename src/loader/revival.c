// SPDX-License-Identifier: GPL-2.0
#include "revival.h"

#include <bpf/bpf.h>
#include <string.h>

#include "registry.h"
#include "system/objects.h"

static bool has_connections(const char *instance_name)
{
	struct registry registry;
	bool has_any = !registry_open_orphans(&registry, instance_name) &&
		       registry_sockets(&registry, NULL);

	registry_close(&registry);
	error_forget();
	return has_any;
}

/* The id of its map rtor_config, or 0 unless it is part of an algorithm of that instance. */
static __u32 config_of(__u32 program, const char *instance_name, struct host *host)
{
	struct bpf_map_info config = {};
	int fd = -1;

	if (program_is_named(program, "rtor_pkts_acked") &&
	    map_take_value(map_of_program(program, HOST_SECTION), host, sizeof(*host)) &&
	    !strncmp((const char *)host->algo_names[ALGO_CUBIC], instance_name, ALGO_NAME_SIZE))
		fd = map_of_program(program, map_name(MAP_CONFIG));
	if (!get_info(fd, &config))
		config.id = 0;
	close_fd(&fd);
	return config.id;
}

/* Ids ascend, so the latest load has the last word. No one program uses all of its maps. */
void revival_open_maps(const char *instance_name, struct maps *maps)
{
	__u32 latest = 0;
	struct host host = {};

	if (!has_connections(instance_name))
		return;
	for (__u32 id = 0; !bpf_prog_get_next_id(id, &id);)
		latest = config_of(id, instance_name, &host) ?: latest;
	for (__u32 id = 0; latest && !bpf_prog_get_next_id(id, &id);) {
		if (config_of(id, instance_name, &host) != latest)
			continue;
		for (enum map_id map = 0; map < MAP_COUNT; map++)
			if (maps->fd[map] < 0 &&
			    (map <= MAP_STATS || host.build == images_fingerprint()))
				maps->fd[map] = map_of_program(id, map_name(map));
	}
}

enum status revival_pin_algorithms(const struct instance *instance)
{
	struct registry registry;
	enum status status = registry_open_orphans(&registry, instance->meta.name);

	for_count(entry, registry.entry, registry.count)
		if (!status && !entry->current && entry->sockets)
			status = registry_pin(instance->dir, entry->fd, &entry->name);
	registry_close(&registry);
	return status;
}
