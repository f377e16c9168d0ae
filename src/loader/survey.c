// SPDX-License-Identifier: GPL-2.0
#include "survey.h"

#include <bpf/bpf.h>
#include <rtor/config.h>
#include <rtor/rtor.h>
#include <string.h>

#include "instance.h"
#include "system/objects.h"

bool is_registered(const char *name)
{
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (kernel_has_algorithm(algo_name(name, id).text))
			return true;
	return false;
}

static struct sighting *find(struct survey *survey, const char *name)
{
	for (size_t i = 0; i < survey->count; i++)
		if (!strncmp(survey->entry[i].name, name, ALGO_NAME_SIZE))
			return &survey->entry[i];
	return NULL;
}

/* Ids ascend, so the latest load of a name has the last word. */
static void note_programs(struct survey *survey, const struct host *host)
{
	const char *name = (const char *)host->algo_names[ALGO_CUBIC];
	struct sighting *sighting;

	if (strnlen(name, ALGO_NAME_SIZE) > INSTANCE_NAME_MAX)
		return;
	sighting = find(survey, name);
	if (!sighting && survey->count < MAX_SIGHTINGS && is_registered(name)) {
		sighting = &survey->entry[survey->count++];
		*sighting = (struct sighting){ .orphan = true };
		memcpy(sighting->name, name, sizeof(sighting->name));
	}
	if (sighting && *host->pin_dir)
		memcpy(sighting->dir, host->pin_dir, sizeof(sighting->dir) - 1);
}

/* Programs linger with their connections, so "rtor_thin" may be a former instance, not rtor's. */
static void note_pins(struct survey *survey, const char *name)
{
	for (size_t i = survey->count; i--;) {
		struct sighting *sighting = &survey->entry[i];

		if (!strcmp(sighting->name, name))
			sighting->orphan = false;
		else if (sighting->orphan && (algo_find(name, sighting->name) < ALGO_COUNT ||
					      algo_find(sighting->name, name) < ALGO_COUNT))
			*sighting = survey->entry[--survey->count];
	}
}

/* Every program holds a struct host, but only a pin holds the map rtor_meta. */
void survey_take(struct survey *survey)
{
	struct host host;
	struct meta meta;

	survey->count = 0;
	for (__u32 id = 0; !bpf_map_get_next_id(id, &id);)
		if (map_take_value(map_by_id(id, HOST_SECTION), &host, sizeof(host)))
			note_programs(survey, &host);
	for (__u32 id = 0; survey->count && !bpf_map_get_next_id(id, &id);)
		if (map_take_value(map_by_id(id, META_MAP), &meta, sizeof(meta)))
			note_pins(survey, meta.name);
}

static bool concerns(const struct sighting *sighting, const char *dir)
{
	if (!strcmp(dir, RTOR_PIN_DIR) &&
	    (sighting->orphan || (!*sighting->dir && !strcmp(sighting->name, RTOR_ALGO_CUBIC))))
		return true;
	return !strncmp(sighting->dir, path_absolute(dir).text, sizeof(sighting->dir) - 1);
}

void survey_strays(struct survey *survey, const char *dir)
{
	size_t kept = 0;

	survey_take(survey);
	for (size_t i = 0; i < survey->count; i++)
		if (concerns(&survey->entry[i], dir))
			survey->entry[kept++] = survey->entry[i];
	survey->count = kept;
}

const struct sighting *survey_owner(const struct survey *survey, const char *algo)
{
	for (size_t i = 0; i < survey->count; i++)
		if (algo_find(survey->entry[i].name, algo) < ALGO_COUNT)
			return &survey->entry[i];
	return NULL;
}

void sighting_explain(const struct sighting *sighting)
{
	if (sighting->orphan)
		error_record(
			0,
			"the algorithms of %s are orphans: still registered, but their pins are gone, as when the mount namespace that held them ends; `rtor load` replaces them, and `rtor unload` removes them",
			sighting->name);
	else if (!*sighting->dir)
		error_record(
			0,
			"%s is loaded, but its pins are not visible here; give its --pin-dir, in the mount namespace that loaded it",
			sighting->name);
	else
		error_record(
			0,
			"%s is loaded, but its pins at %s are not visible from here; run rtor in the mount namespace that loaded it (`ip netns exec` makes another), or give this container the host's /sys/fs/bpf",
			sighting->name, sighting->dir);
}

void survey_switch_off(const char *name, int spared_fd)
{
	struct bpf_map_info spared = {};
	struct host host;

	if (!get_info(spared_fd, &spared))
		spared.id = 0;
	for (__u32 id = 0; !bpf_prog_get_next_id(id, &id);) {
		struct bpf_map_info config = {};
		int fd = -1;

		if (map_take_value(map_of_program(id, HOST_SECTION), &host, sizeof(host)) &&
		    !strncmp((const char *)host.algo_names[ALGO_CUBIC], name, ALGO_NAME_SIZE))
			fd = map_of_program(id, map_name(MAP_CONFIG));
		if (get_info(fd, &config) && config.id != spared.id)
			bpf_map_update_elem(fd, &(__u32){ RTOR_KEY_ENABLED }, &(__u32){ 0 },
					    BPF_ANY);
		close_fd(&fd);
	}
}
