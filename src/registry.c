// SPDX-License-Identifier: GPL-2.0
#include "registry.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "pindir.h"

/* Pins are named algo-NAME-MAPID. */
#define PIN_PREFIX "algo-"

/* How the value of every struct_ops map begins. */
struct ops_header {
	__u32 references;
	__u32 state;
};

#define OPS_STATE_IN_USE 1

static const __u32 only_key;

static enum status read_state(struct registration *entry)
{
	struct bpf_map_info info = {};
	__u32 size = sizeof(info);
	struct ops_header *value;
	enum status status = OK;

	if (bpf_obj_get_info_by_fd(entry->fd, &info, &size))
		return fail_errno("cannot examine %s", entry->pin);
	value = malloc(info.value_size);
	if (!value || bpf_map_lookup_elem(entry->fd, &only_key, value)) {
		status = fail_errno("cannot read %s", entry->pin);
	} else {
		entry->current = value->state == OPS_STATE_IN_USE;
		/* The registration itself holds one reference. */
		entry->sockets = value->references - (entry->current && value->references);
	}
	free(value);
	return status;
}

static enum status open_entry(struct registry *registry, const char *dir, const char *pin)
{
	struct registration entry = {}, *grown;
	enum status status;

	if (strlen(pin) >= sizeof(entry.pin) ||
	    sscanf(pin, PIN_PREFIX "%15[^-]", entry.name.text) != 1)
		return OK;
	memcpy(entry.pin, pin, strlen(pin) + 1);
	status = pin_open(dir, pin, &entry.fd);
	if (entry.fd < 0)
		return status;

	grown = reallocarray(registry->entry, registry->count + 1, sizeof(entry));
	if (!grown) {
		close_fd(&entry.fd);
		return fail_errno("cannot list %s", dir);
	}
	registry->entry = grown;
	grown[registry->count] = entry;
	return read_state(&grown[registry->count++]);
}

enum status registry_open(struct registry *registry, const char *dir)
{
	const struct dirent *file;
	enum status status = OK;
	DIR *stream;

	*registry = (struct registry){};
	if (!on_bpffs(dir))
		return OK;
	stream = opendir(dir);
	if (!stream)
		return fail_errno("cannot list %s", dir);
	while (!status && (file = readdir(stream)))
		status = open_entry(registry, dir, file->d_name);
	closedir(stream);
	return status;
}

void registry_close(struct registry *registry)
{
	for (size_t i = 0; i < registry->count; i++)
		close_fd(&registry->entry[i].fd);
	free(registry->entry);
	*registry = (struct registry){};
}

const struct registration *registry_current(const struct registry *registry, const char *name)
{
	for (size_t i = 0; i < registry->count; i++)
		if (registry->entry[i].current && !strcmp(registry->entry[i].name.text, name))
			return &registry->entry[i];
	return NULL;
}

unsigned int registry_sockets(const struct registry *registry, const char *name)
{
	unsigned int sockets = 0;

	for (size_t i = 0; i < registry->count; i++)
		if (!name || !strcmp(registry->entry[i].name.text, name))
			sockets += registry->entry[i].sockets;
	return sockets;
}

static struct bpf_map *ops_map(const struct object *object)
{
	struct bpf_map *map = NULL;

	do
		map = bpf_object__next_map(object->bpf, map);
	while (map && bpf_map__type(map) != BPF_MAP_TYPE_STRUCT_OPS);
	return map;
}

enum status registry_add(const char *dir, const struct object *object, const struct algo_name *name)
{
	const struct bpf_map *map = ops_map(object);
	struct bpf_map_info info = {};
	__u32 size = sizeof(info);
	struct bpf_link *link;
	enum status status;
	char pin[48];

	if (bpf_obj_get_info_by_fd(bpf_map__fd(map), &info, &size))
		return fail_errno("cannot examine the algorithm %s", name->text);
	snprintf(pin, sizeof(pin), PIN_PREFIX "%s-%u", name->text, info.id);
	status = pin_create(dir, pin, bpf_map__fd(map));
	if (status)
		return status;

	link = bpf_map__attach_struct_ops(map);
	if (!link)
		return fail_errno("cannot register the algorithm %s", name->text);
	bpf_link__disconnect(link);
	bpf_link__destroy(link);
	return OK;
}

enum status registry_clear(struct registry *registry, const char *dir)
{
	enum status status = OK;

	for (size_t i = 0; i < registry->count && !status; i++) {
		struct registration *entry = &registry->entry[i];

		if (entry->current && bpf_map_delete_elem(entry->fd, &only_key))
			return fail_errno("cannot unregister the algorithm %s", entry->name.text);
		status = read_state(entry) ?: pin_remove(dir, entry->pin);
	}
	return status;
}
