// SPDX-License-Identifier: GPL-2.0
#include "instance.h"

#include <bpf/bpf.h>
#include <unistd.h>

#include "hook_programs.h"
#include "survey.h"
#include "system/pindir.h"

#define META_PIN "meta"

_Static_assert(sizeof(struct meta) <= META_SIZE && ALGO_COUNT <= MAX_ALGOS, "meta is full");

static const __u32 only_key;

enum status instance_find(struct instance *instance)
{
	enum status status = pin_open(instance->dir, META_PIN, &instance->meta_fd);

	if (status || !instance_loaded(instance))
		return status;
	if (bpf_map_lookup_elem(instance->meta_fd, &only_key, instance->meta_bytes))
		return fail_errno("cannot read %s/" META_PIN, instance->dir);
	if (instance->meta.layout != LAYOUT_VERSION)
		return fail(
			FAILED,
			"the maps in %s have layout %u and this binary knows layout %u; use rtor %.31s, which loaded them, or a later one",
			instance->dir, instance->meta.layout, LAYOUT_VERSION,
			instance->meta.version);
	return maps_open(&instance->maps, instance->dir);
}

static enum status explain_absence(const char *dir)
{
	static struct survey strays;

	survey_strays(&strays, dir);
	if (strays.count)
		sighting_explain(strays.entry);
	return fail(NOT_LOADED, "nothing is loaded at %s; run `rtor load` first", dir);
}

enum status instance_open(struct instance *instance)
{
	enum status status = instance_find(instance);

	if (status)
		return status;
	/* Readers take no lock, so an unload may have begun since. */
	if (!instance_loaded(instance) || access(path_join(instance->dir, META_PIN).text, F_OK))
		return explain_absence(instance->dir);
	if (instance->maps.fd[MAP_CONFIG] < 0 || instance->maps.fd[MAP_STATS] < 0)
		return fail(FAILED,
			    "a pin has been removed from %s; run `rtor unload`, then `rtor load`",
			    instance->dir);
	return OK;
}

enum status instance_check_still_loaded(const struct instance *instance)
{
	struct bpf_map_info ours = {}, pinned = {};
	int fd;
	enum status status = pin_open(instance->dir, META_PIN, &fd);

	if (!status &&
	    !(get_info(instance->meta_fd, &ours) && get_info(fd, &pinned) && ours.id == pinned.id))
		status = fail(NOT_LOADED, "rtor has been unloaded from %s", instance->dir);
	close_fd(&fd);
	return status;
}

void instance_close(struct instance *instance)
{
	hook_programs_close(instance);
	maps_close(&instance->maps);
	close_fd(&instance->meta_fd);
}

enum status instance_commit(struct instance *instance)
{
	bool first = !instance_loaded(instance);

	instance->meta.layout = LAYOUT_VERSION;
	if (first)
		instance->meta_fd = bpf_map_create(BPF_MAP_TYPE_ARRAY, META_MAP, sizeof(only_key),
						   META_SIZE, 1, NULL);
	if (instance->meta_fd < 0 ||
	    bpf_map_update_elem(instance->meta_fd, &only_key, instance->meta_bytes, BPF_ANY))
		return fail_errno("cannot write the map rtor_meta");
	return first ? pin_create(instance->dir, META_PIN, instance->meta_fd) : OK;
}

enum status instance_revoke(const char *dir)
{
	return pin_remove(dir, META_PIN);
}
