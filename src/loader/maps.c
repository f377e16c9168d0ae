// SPDX-License-Identifier: GPL-2.0
#include "maps.h"

#include <rtor/rtor.h>
#include <unistd.h>

#include "system/pindir.h"

static const struct {
	const char *name;
	const char *pin;
} names[MAP_COUNT] = {
	[MAP_CONFIG] = { "rtor_config", RTOR_PIN_CONFIG },
	[MAP_STATS] = { "rtor_stats", RTOR_PIN_STATS },
	[MAP_FLOWS] = { "rtor_flows", "flows-3" },
	[MAP_EVENTS] = { "rtor_events", "events" },
	[MAP_LISTENER] = { "rtor_listener", "listener" },
	[MAP_DEFAULTS] = { "rtor_defaults", "defaults" },
	[MAP_HOOKED] = { "rtor_hooked", "hooked-2" },
	[MAP_PEERS] = { "rtor_peers", "peers-2" },
	[MAP_HANDSHAKES] = { "rtor_handshakes", "handshakes" },
	[MAP_BUDGET] = { "rtor_budget", "budget" },
	[MAP_LOSSES] = { "rtor_losses", "losses" },
	[MAP_PAYLOADS] = { "rtor_payloads", "payloads" },
	[MAP_BRAKES] = { "rtor_brakes", "brakes" },
	[MAP_TUPLES] = { "rtor_tuples", "tuples" },
	[MAP_MEMBERS] = { "rtor_members", "members" },
	[MAP_METERS] = { "rtor_meters", "meters" },
	[MAP_FIGURES] = { "rtor_figures", "figures" },
	[MAP_NEEDS] = { "rtor_needs", "needs" },
	[MAP_BELL] = { "rtor_bell", "bell" },
	[MAP_HOOKS] = { "rtor_hooks", "hooks" },
	[MAP_WISHES] = { "rtor_wishes", "wishes" },
	[MAP_ASSOCIATIONS] = { "rtor_assocs", "associations" },
	[MAP_CHOICES] = { "rtor_choices", "choices" },
	[MAP_ENROLMENTS] = { "rtor_enrolments", "enrolments" },
};

/* A map whose key or value changes needs a new pin. The old one stays until an unload. */
static const char *const retired_pins[] = { "flows", "peers", "copies", "flows-2", "hooked" };

const char *map_name(enum map_id id)
{
	return names[id].name;
}

enum status map_open(const char *dir, enum map_id id, int *fd)
{
	return pin_open(dir, names[id].pin, fd);
}

enum status maps_open(struct maps *maps, const char *dir)
{
	enum status status = OK;

	for (enum map_id id = 0; id < MAP_COUNT && !status; id++)
		status = map_open(dir, id, &maps->fd[id]);
	return status;
}

enum status maps_pin(const struct maps *maps, const char *dir)
{
	enum status status = OK;

	for (enum map_id id = 0; id < MAP_COUNT && !status; id++)
		if (maps->fd[id] >= 0 && access(path_join(dir, names[id].pin).text, F_OK))
			status = pin_create(dir, names[id].pin, maps->fd[id]);
	return status;
}

enum status maps_unpin(const char *dir, enum map_id first)
{
	enum status status = OK;

	for (size_t i = 0; i < ARRAY_SIZE(retired_pins) && !first && !status; i++)
		status = pin_remove(dir, retired_pins[i]);
	for (enum map_id id = first; id < MAP_COUNT && !status; id++)
		status = pin_remove(dir, names[id].pin);
	return status;
}

void maps_close(struct maps *maps)
{
	for_each(fd, maps->fd)
		close_fd(fd);
}
