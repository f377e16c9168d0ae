// SPDX-License-Identifier: GPL-2.0
#include "registry.h"

#include <bpf/bpf.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "system/objects.h"
#include "system/pindir.h"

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
	struct ops_header *value;
	enum status status = OK;

	if (!get_info(entry->fd, &info))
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

/* Takes over its descriptor. */
static enum status add(struct registry *registry, struct registration entry)
{
	struct registration *last = append(registry->entry, registry->count);

	if (!last) {
		close_fd(&entry.fd);
		return fail_errno("cannot list the algorithms");
	}
	*last = entry;
	return read_state(last);
}

static enum status open_entry(const char *dir, const char *pin, void *context)
{
	struct registration entry = {};
	enum status status;

	if (strlen(pin) >= sizeof(entry.pin) ||
	    sscanf(pin, PIN_PREFIX "%15[^-]", entry.name.text) != 1)
		return OK;
	memcpy(entry.pin, pin, strlen(pin) + 1);
	status = pin_open(dir, pin, &entry.fd);
	return entry.fd < 0 ? status : add(context, entry);
}

/* Where the name lies in the value differs between kernels, but nothing else there is like it. */
static bool has_name(int fd, const struct algo_name *name)
{
	struct bpf_map_info info = {};
	char value[1024] = "", wanted[1 + sizeof(*name)] = "";

	memcpy(wanted + 1, name->text, sizeof(*name));
	return get_info(fd, &info) && info.type == BPF_MAP_TYPE_STRUCT_OPS &&
	       info.value_size <= sizeof(value) && !bpf_map_lookup_elem(fd, &only_key, value) &&
	       memmem(value, sizeof(value), wanted, sizeof(wanted));
}

enum status registry_open_orphans(struct registry *registry, const char *instance_name)
{
	enum status status = OK;

	*registry = (struct registry){};
	for (__u32 map_id = 0; !status && !bpf_map_get_next_id(map_id, &map_id);) {
		struct registration entry = { .pin = "an orphan",
					      .fd = map_by_id(map_id, "rtor_") };
		bool found = false;

		for (enum algo_id id = 0; id < ALGO_COUNT && entry.fd >= 0 && !found; id++) {
			entry.name = algo_name(instance_name, id);
			found = has_name(entry.fd, &entry.name);
		}
		if (found)
			status = add(registry, entry);
		else
			close_fd(&entry.fd);
	}
	return status;
}

enum status registry_open(struct registry *registry, const char *dir)
{
	*registry = (struct registry){};
	return pins_each(dir, PIN_PREFIX, open_entry, registry);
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

bool registry_has(const struct registry *registry, const char *name)
{
	for (size_t i = 0; i < registry->count; i++)
		if (!strcmp(registry->entry[i].name.text, name))
			return true;
	return false;
}

unsigned int registry_sockets(const struct registry *registry, const char *name)
{
	unsigned int sockets = 0;

	for (size_t i = 0; i < registry->count; i++)
		if (!name || !strcmp(registry->entry[i].name.text, name))
			sockets += registry->entry[i].sockets;
	return sockets;
}

static enum status register_map(const struct bpf_map *map, const char *name)
{
	struct bpf_link *link = bpf_map__attach_struct_ops(map);

	if (!link)
		return fail_errno("cannot register the algorithm %s", name);
	bpf_link__disconnect(link);
	bpf_link__destroy(link);
	return OK;
}

static void *unregister_quietly(void *old)
{
	bpf_map_delete_elem(((const struct registration *)old)->fd, &only_key);
	return NULL;
}

/*
 * Unregistering takes the name away at once and then waits for an RCU grace period. Another thread
 * does the waiting, so that the name is missing for a fraction of a millisecond, not for tens.
 */
static enum status replace(const struct registration *old, const struct bpf_map *map)
{
	enum status status;
	bool joined = false;
	pthread_t thread;

	errno = pthread_create(&thread, NULL, unregister_quietly, (void *)old);
	if (errno)
		return fail_errno("cannot start a thread");
	while (!joined && kernel_has_algorithm(old->name.text)) {
		sched_yield();
		joined = !pthread_tryjoin_np(thread, NULL);
	}
	status = register_map(map, old->name.text);
	if (!joined)
		pthread_join(thread, NULL);
	return status;
}

enum status registry_pin(const char *dir, int fd, const struct algo_name *name)
{
	struct bpf_map_info info = {};
	char pin[48];

	if (!get_info(fd, &info))
		return fail_errno("cannot examine the algorithm %s", name->text);
	snprintf(pin, sizeof(pin), PIN_PREFIX "%s-%u", name->text, info.id);
	return pin_create(dir, pin, fd);
}

enum status registry_add(const char *dir, const struct bpf_map *map, const struct algo_name *name,
			 const struct registration *old)
{
	return registry_pin(dir, bpf_map__fd(map), name) ?:
		       old				 ? replace(old, map) :
							   register_map(map, name->text);
}

enum status registry_unregister(const struct registry *registry)
{
	for (size_t i = 0; i < registry->count; i++) {
		const struct registration *entry = &registry->entry[i];

		if (entry->current && bpf_map_delete_elem(entry->fd, &only_key))
			return fail_errno("cannot unregister the algorithm %s", entry->name.text);
	}
	return OK;
}

enum status registry_unpin(struct registry *registry, const char *dir, enum unpin which)
{
	enum status status = OK;

	for (size_t i = 0; i < registry->count && !status; i++) {
		struct registration *entry = &registry->entry[i];

		status = read_state(entry);
		if (!status && dir && (which == UNPIN_ALL || !(entry->current || entry->sockets)))
			status = pin_remove(dir, entry->pin);
	}
	return status;
}
