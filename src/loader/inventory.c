// SPDX-License-Identifier: GPL-2.0
#include "inventory.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "census.h"
#include "hook.h"
#include "pair.h"
#include "system/netns.h"

struct stocktaking {
	struct inventory *inventory;
	const struct instance *instance;
	struct site here;
	__u32 *visited;
	size_t visits;
};

const struct item *inventory_find(const struct inventory *inventory, struct place place)
{
	for_count(item, inventory->item, inventory->items)
		if (item->place.netns == place.netns && item->place.device == place.device)
			return item;
	return NULL;
}

/* Takes the reason from the error, if there is one. */
static struct item *add(const struct stocktaking *job, unsigned int device, const char *name,
			enum hook_state state)
{
	struct item *item = append(job->inventory->item, job->inventory->items);

	if (item) {
		*item = (struct item){ { job->here.netns, device },
				       job->here.inode,
				       .state = state };
		snprintf(item->name, sizeof(item->name), "%s", name);
		snprintf(item->reason, sizeof(item->reason), "%s", error_message());
	}
	error_forget();
	return item;
}

static enum hook_state state_of(const struct hook_parts *parts)
{
	if (*parts->record.failure)
		return fail(HOOK_FAILED, "%s", parts->record.failure);
	if (!hook_was_made(parts))
		return hook_check_device(&parts->device) ? HOOK_FAILED : HOOK_NONE;
	if (!hook_is_whole(parts))
		return HOOK_DAMAGED;
	return parts->place.is_hidden ? HOOK_HIDDEN : HOOK_WORKS;
}

static struct item *add_hook(const struct stocktaking *job, const struct hook_parts *parts)
{
	struct item *item = add(job, parts->device.index, parts->device.name, state_of(parts));

	if (item && parts->entry.index)
		memcpy(item->queue, parts->entry.name, sizeof(item->queue));
	return item;
}

static enum status take_hook(const struct hook_parts *parts, void *context)
{
	const struct stocktaking *job = context;
	struct item *item = hook_was_made(parts) ? add_hook(job, parts) : NULL;

	if (item && !job->instance->meta.has_wishes)
		item->by = pair_notes(&parts->entry).from_file ? BY_FILE : BY_COMMAND;
	return OK;
}

static struct item *take_device(const struct stocktaking *job, const struct device *device)
{
	const struct item *item =
		inventory_find(job->inventory, (struct place){ job->here.netns, device->index });
	struct hook_parts parts;

	if (item)
		return (struct item *)item;
	parts = hook_find(job->instance, device);
	return add_hook(job, &parts);
}

static void take_wish(const struct stocktaking *job, const struct wish *wish)
{
	struct devices devices = {};
	struct item *item;

	if (wish_resolve(wish->key.name, &devices) &&
	    (item = add(job, 0, wish->key.name, HOOK_NO_DEVICE)))
		item->by = wish->value.by;
	for_count(device, devices.entry, devices.count)
		if ((item = take_device(job, device)))
			item->by |= wish->value.by;
	free(devices.entry);
}

/* A namespace that cannot be listed shows no hooks. */
static enum status visit(ino_t inode, void *context)
{
	struct stocktaking *job = context;
	const struct demand *demand = &job->inventory->demand;
	const bool has_records = job->instance->meta.has_wishes;
	__u32 *visited = append(job->visited, job->visits);
	struct device device;

	job->here = (struct site){ netns_cookie(), inode, false };
	if (visited)
		*visited = job->here.netns;
	if (has_records && !demand_site(demand, job->here.netns))
		return OK;
	if (hooks_here(job->instance, !has_records, take_hook, job))
		error_forget();
	for_count(wish, demand->wish, demand->wishes)
		if (wish->key.netns == job->here.netns)
			take_wish(job, wish);
	for_count(need, demand->need, demand->needs)
		if (need->key.place.netns == job->here.netns &&
		    !inventory_find(job->inventory, need->key.place) &&
		    device_at(need->key.place.device, &device))
			take_device(job, &device);
	return OK;
}

static bool was_visited(const struct stocktaking *job, __u32 netns)
{
	for_count(visited, job->visited, job->visits)
		if (*visited == netns)
			return true;
	return false;
}

static void take_unseen(struct stocktaking *job)
{
	const struct demand *demand = &job->inventory->demand;
	struct object census = {};

	for_count(need, demand->need, demand->needs) {
		job->here = (struct site){ need->key.place.netns, need->value.inode, false };
		if (need->value.state != NEED_OPEN || !demand_asks(demand, need) ||
		    was_visited(job, job->here.netns) || !census_finds(&census, job->here.netns))
			continue;
		error_record(0,
			     "no process or mount shows that namespace from here; run rtor with %s",
			     netns_blinder() ?: "`nsenter` inside it");
		add(job, need->key.place.device, "a device", HOOK_FAILED);
	}
	object_close(&census);
}

enum status inventory_take(struct inventory *inventory, const struct instance *instance)
{
	struct stocktaking job = { .inventory = inventory, .instance = instance };
	enum status status;

	*inventory = (struct inventory){};
	status = demand_read(&inventory->demand, instance);
	if (!status && (instance->meta.has_hooked || inventory->demand.sites))
		status = netns_each(visit, &job);
	if (!status)
		take_unseen(&job);
	free(job.visited);
	return status;
}

void inventory_free(struct inventory *inventory)
{
	demand_free(&inventory->demand);
	netns_index_free(&inventory->index);
	free(inventory->item);
	*inventory = (struct inventory){};
}
