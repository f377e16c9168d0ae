// SPDX-License-Identifier: GPL-2.0
#include "demand.h"

#include <bpf/bpf.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "system/netns.h"
#include "system/objects.h"

#define MAX_HOOKS 4096

static enum status create(struct maps *maps, enum map_id id, __u32 key_size, __u32 value_size,
			  __u32 entries)
{
	LIBBPF_OPTS(bpf_map_create_opts, options, .map_flags = BPF_F_NO_PREALLOC);

	if (maps->fd[id] < 0)
		maps->fd[id] = bpf_map_create(BPF_MAP_TYPE_HASH, map_name(id), key_size, value_size,
					      entries, &options);
	return maps->fd[id] < 0 ? fail_errno("cannot create the map %s", map_name(id)) : OK;
}

enum status demand_create_maps(struct maps *maps)
{
	struct wish wish;

	return create(maps, MAP_HOOKS, sizeof(struct place), sizeof(struct hook), 3 * MAX_HOOKS) ?:
		       create(maps, MAP_WISHES, sizeof(wish.key), sizeof(wish.value), MAX_HOOKS);
}

const struct site *demand_site(const struct demand *demand, __u32 netns)
{
	for_count(site, demand->site, demand->sites)
		if (site->netns == netns)
			return site;
	return NULL;
}

static bool note_site(struct demand *demand, __u32 netns, __u32 inode, bool has_open_need)
{
	struct site *site =
		(struct site *)demand_site(demand, netns) ?: append(demand->site, demand->sites);

	if (site)
		*site = (struct site){ netns, inode, site->has_open_need || has_open_need };
	return site;
}

/* An attachment is there before its needs are, so those are read first. */
enum status demand_read(struct demand *demand, const struct instance *instance)
{
	const int *fd = instance->maps.fd;
	bool is_read;

	*demand = (struct demand){};
	is_read = map_read(fd[MAP_WISHES], demand->wish, demand->wishes) &&
		  map_read(fd[MAP_NEEDS], demand->need, demand->needs) &&
		  map_read(fd[MAP_HOOKS], demand->hook, demand->hooks);
	for_count(wish, demand->wish, demand->wishes)
		if (wish->key.netns)
			is_read &= note_site(demand, wish->key.netns, wish->value.inode, false);
		else
			demand->wants_any = true;
	for_count(need, demand->need, demand->needs)
		is_read &= note_site(demand, need->key.place.netns, need->value.inode,
				     need->value.state == NEED_OPEN);
	for_count(hook, demand->hook, demand->hooks)
		is_read &= note_site(demand, hook->key.netns, hook->value.inode, false);
	if (!is_read)
		return fail_errno("cannot read which devices are to be hooked");
	return attachments_open(&demand->attachments, instance->dir);
}

void demand_free(struct demand *demand)
{
	attachments_close(&demand->attachments);
	free(demand->wish);
	free(demand->need);
	free(demand->hook);
	free(demand->site);
	*demand = (struct demand){};
}

const struct attachment *demand_attachment(const struct demand *demand,
					   const struct noted_need *need)
{
	for_count(attachment, demand->attachments.entry, demand->attachments.count)
		if (!attachment->stale && attachment->rules.id == need->key.attachment &&
		    need->key.attachment)
			return attachment;
	return NULL;
}

bool demand_asks(const struct demand *demand, const struct noted_need *need)
{
	const struct attachment *attachment = demand_attachment(demand, need);

	return demand->wants_any || (attachment && attachment->rules.flags & ASKS_THIN);
}

void demand_forget(const struct demand *demand, const struct instance *instance,
		   const struct site *site)
{
	for_count(wish, demand->wish, demand->wishes)
		if (!site || wish->key.netns == site->netns)
			bpf_map_delete_elem(instance->maps.fd[MAP_WISHES], &wish->key);
	for_count(need, demand->need, demand->needs)
		if (!site || need->key.place.netns == site->netns)
			bpf_map_delete_elem(instance->maps.fd[MAP_NEEDS], &need->key);
	for_count(hook, demand->hook, demand->hooks)
		if (!site || hook->key.netns == site->netns)
			bpf_map_delete_elem(instance->maps.fd[MAP_HOOKS], &hook->key);
}

static struct wish find_wish(const struct instance *instance, const char *name)
{
	struct wish wish = { .key.netns = strcmp(name, DEVICES_ANY) ? netns_cookie() : 0 };

	snprintf(wish.key.name, sizeof(wish.key.name), "%s", name);
	bpf_map_lookup_elem(instance->maps.fd[MAP_WISHES], &wish.key, &wish.value);
	return wish;
}

__u32 wish_by(const struct instance *instance, const char *name)
{
	return find_wish(instance, name).value.by;
}

enum status wish_add(const struct instance *instance, const char *name, __u32 by)
{
	struct wish wish = find_wish(instance, name);

	wish.value.inode = netns_inode();
	wish.value.by |= by;
	if (bpf_map_update_elem(instance->maps.fd[MAP_WISHES], &wish.key, &wish.value, BPF_ANY))
		return fail_errno("cannot record that %s is to be hooked", name);
	return OK;
}

void wish_withdraw(const struct instance *instance, const char *name, __u32 by)
{
	struct wish wish = find_wish(instance, name);

	wish.value.by &= ~by;
	if (wish.value.by)
		bpf_map_update_elem(instance->maps.fd[MAP_WISHES], &wish.key, &wish.value,
				    BPF_EXIST);
	else
		bpf_map_delete_elem(instance->maps.fd[MAP_WISHES], &wish.key);
}

void need_add(const struct instance *instance, __u32 attachment, const struct device *device)
{
	const struct need_key key = { { netns_cookie(), device->index }, attachment };
	struct need need = { .inode = netns_inode(), .state = NEED_OPEN };

	memcpy(need.name, device->name, sizeof(need.name));
	bpf_map_update_elem(instance->maps.fd[MAP_NEEDS], &key, &need, BPF_NOEXIST);
}

enum status wish_resolve(const char *name, struct devices *devices)
{
	struct device device;

	if (!strcmp(name, DEVICES_ANY))
		return OK;
	if (!strcmp(name, DEVICES_AUTO)) {
		struct devices routed = {};
		enum status status = devices_with_route(&routed, true);

		if (!status && !routed.count)
			status = fail(
				BAD_INPUT,
				"no device has a default route; name one in place of " DEVICES_AUTO);
		for (size_t i = 0; i < routed.count && !status; i++)
			status = devices_add(devices, &routed.entry[i]);
		free(routed.entry);
		return status;
	}
	if (device_find(name, &device))
		return devices_add(devices, &device);
	if (errno != ENODEV)
		return fail_errno("cannot look for the device %s", name);
	return fail(BAD_INPUT,
		    "the network namespace has no device %s; `ip link` lists those that it has",
		    name);
}
