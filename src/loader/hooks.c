// SPDX-License-Identifier: GPL-2.0
#include "hooks.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "hook_programs.h"
#include "pair.h"
#include "settle.h"
#include "system/netns.h"
#include "watcher.h"

static bool names_any(const struct device_names *names)
{
	for (size_t i = 0; i < names->count; i++)
		if (!strcmp(names->name[i], DEVICES_ANY))
			return true;
	return false;
}

static enum status resolve(const struct device_names *names, struct devices *devices, bool to_hook)
{
	enum status status = OK;

	for (size_t i = 0; i < names->count && !status; i++)
		status = wish_resolve(names->name[i], devices);
	for (size_t i = 0; i < devices->count && to_hook && !status; i++)
		status = hook_check_device(&devices->entry[i]);
	return status;
}

struct errand {
	struct instance *instance;
	const struct wishes *wishes;
	enum status (*run)(struct instance *instance, const struct devices *devices);
	bool to_hook;
};

static enum status run_errand(ino_t netns, void *context)
{
	const struct errand *errand = context;
	struct devices devices = {};
	enum status status = resolve(errand->wishes->devices, &devices, errand->to_hook);

	(void)netns;
	if (!status && errand->run)
		status = errand->run(errand->instance, &devices);
	free(devices.entry);
	return status;
}

static bool names_devices(const struct wishes *wishes)
{
	return wishes->devices && wishes->devices->count;
}

static enum status send_on(struct errand errand)
{
	return names_devices(errand.wishes) ?
		       netns_visit(errand.wishes->netns, run_errand, &errand) :
		       OK;
}

enum status hooks_check(const struct wishes *wishes)
{
	return send_on((struct errand){ .wishes = wishes, .to_hook = true });
}

static enum status settle_all(struct instance *instance, struct settler settler)
{
	struct demand demand;
	enum status status = demand_read(&demand, instance);

	settler.context = &demand;
	status = status ?: settle_sites(&settler, instance, &demand);
	settler_close(&settler);
	demand_free(&demand);
	watcher_nudge(instance->dir);
	return status;
}

/* Each device that was not hooked is added to @fresh. */
static enum status hook_all(struct instance *instance, const struct devices *devices,
			    struct devices *fresh)
{
	enum status status;

	instance->meta.has_hooked = true;
	status = instance_commit(instance);
	for (size_t i = 0; i < devices->count && !status; i++) {
		struct hook_parts parts = hook_find(instance, &devices->entry[i]);

		status = hook_was_made(&parts) ? OK : devices_add(fresh, &devices->entry[i]);
		status = status ?: hook_make(instance, &parts);
	}
	for (size_t i = 0; i < devices->count && !status; i++)
		status = wish_add(instance, devices->entry[i].name, BY_COMMAND);
	return status;
}

static enum status hook_all_or_none(struct instance *instance, const struct devices *devices)
{
	struct devices fresh = {};
	enum status status = hook_all(instance, devices, &fresh);

	for (size_t i = 0; i < fresh.count && status; i++) {
		struct hook_parts parts = hook_find(instance, &fresh.entry[i]);

		hook_remove(instance, &parts);
	}
	free(fresh.entry);
	watcher_nudge(instance->dir);
	return status;
}

enum status hooks_add(struct instance *instance, const struct wishes *wishes)
{
	enum status status = send_on((struct errand){ instance, wishes, hook_all_or_none, true });

	if (status || !names_devices(wishes) || !names_any(wishes->devices))
		return status;
	return hook_probe(instance)				   ?:
		       wish_add(instance, DEVICES_ANY, BY_COMMAND) ?:
		       settle_all(instance, (struct settler){});
}

/* Under whatever name it was wished for. Returns whether new connections will ask for it again. */
static bool withdraw_device(const struct instance *instance, const struct demand *demand,
			    unsigned int device)
{
	const __u32 netns = netns_cookie();
	bool is_needed = false;

	for_count(wish, demand->wish, demand->wishes) {
		struct devices named = {};

		if (wish->key.netns == netns && wish_resolve(wish->key.name, &named))
			error_forget();
		if (devices_have(&named, device))
			wish_withdraw(instance, wish->key.name, BY_COMMAND | BY_FILE);
		free(named.entry);
	}
	for_count(need, demand->need, demand->needs) {
		if (need->key.place.netns != netns || need->key.place.device != device)
			continue;
		is_needed |= demand_asks(demand, need);
		bpf_map_delete_elem(instance->maps.fd[MAP_NEEDS], &need->key);
	}
	return is_needed;
}

static enum status unhook(struct instance *instance, const struct devices *devices)
{
	struct demand demand;
	enum status status = demand_read(&demand, instance);

	for (size_t i = 0; i < devices->count && !status; i++) {
		struct hook_parts parts = hook_find(instance, &devices->entry[i]);
		const bool is_needed = withdraw_device(instance, &demand, parts.device.index);

		status = hook_remove(instance, &parts);
		if (!status)
			printf(parts.place.program ? "Unhooked %s.\n" : "%s is not hooked.\n",
			       parts.device.name);
		if (!status && is_needed)
			puts("Its connections will ask for a hook again; `rtor detach` or `rtor set copies off` stops their copies for good.");
	}
	demand_free(&demand);
	return status;
}

/* A wish for a device that is not there can be withdrawn too. */
static enum status withdraw_absent(ino_t netns, void *context)
{
	const struct errand *errand = context;
	struct device_names *names = (struct device_names *)errand->wishes->devices;
	size_t kept = 0;

	(void)netns;
	for (size_t i = 0; i < names->count; i++) {
		const char *name = names->name[i];
		struct device device;

		if (!strcmp(name, DEVICES_AUTO) || !wish_by(errand->instance, name) ||
		    device_find(name, &device)) {
			memmove(names->name[kept++], name, DEVICE_NAME_SIZE);
			continue;
		}
		wish_withdraw(errand->instance, name, BY_COMMAND | BY_FILE);
		printf("No longer hooking %s.\n", make_printable(names->name[i]));
	}
	names->count = kept;
	return OK;
}

enum status hooks_remove(struct instance *instance, const struct wishes *wishes)
{
	struct device_names names = *wishes->devices;
	const struct wishes present = { .devices = &names, .netns = wishes->netns };
	struct errand errand = { instance, &present, unhook, false };

	return netns_visit(wishes->netns, withdraw_absent, &errand) ?:
		       send_on(errand)				    ?:
		       names_any(wishes->devices) ? hooks_follow_attachments(instance) :
						    OK;
}

void hooks_check_file(const struct conffile *file, char reason[REASON_SIZE])
{
	struct devices devices = {};

	snprintf(reason, REASON_SIZE, "%s",
		 resolve(&file->devices, &devices, true) ? error_message() : "");
	error_forget();
	free(devices.entry);
}

static enum status wish_as_file(struct instance *instance, const struct conffile *file)
{
	const __u32 netns = netns_cookie();
	struct demand demand;
	enum status status = demand_read(&demand, instance);

	for_count(wish, demand.wish, demand.wishes)
		if (wish->key.netns == netns || !wish->key.netns)
			wish_withdraw(instance, wish->key.name, BY_FILE);
	for (size_t i = 0; i < file->devices.count && !status; i++)
		status = wish_add(instance, file->devices.name[i], BY_FILE);
	demand_free(&demand);
	return status;
}

struct tour {
	const struct instance *instance;
	hook_visitor *visit;
};

static enum status visit_namespace(ino_t netns, void *context)
{
	const struct tour *tour = context;

	(void)netns;
	return hooks_here(tour->instance, true, tour->visit, (void *)tour->instance);
}

static enum status hooks_each(const struct instance *instance, hook_visitor *visit)
{
	return netns_each(visit_namespace, &(struct tour){ instance, visit });
}

/* A hook from a release up to 0.2.0, which kept no wishes. */
static enum status adopt(const struct hook_parts *parts, void *instance)
{
	const __u32 by = pair_notes(&parts->entry).from_file ? BY_FILE : BY_COMMAND;

	if (!hook_was_made(parts))
		return OK;
	return wish_add(instance, parts->device.name, by) ?: hook_keep_record(instance, parts);
}

/* Such as the programs on a device that has been moved to another namespace. */
static enum status remove_unrecorded(const struct hook_parts *parts, void *instance)
{
	return parts->record.device ? OK : hook_remove(instance, parts);
}

enum status hooks_refresh(struct instance *instance, const struct conffile *file)
{
	enum status status = OK;

	if (!instance->meta.has_wishes) {
		status = instance->meta.has_hooked ? hooks_each(instance, adopt) : OK;
		instance->meta.has_wishes = !status;
		status = status ?: instance_commit(instance);
	}
	if (!status && file)
		status = wish_as_file(instance, file);
	status = status ?: settle_all(instance, (struct settler){ .is_thorough = true });
	if (!status && instance->meta.has_hooked)
		status = hooks_each(instance, remove_unrecorded);
	return status ?: hook_programs_unpin(instance->dir, false);
}

/* Only where a need is new, has lapsed, or has been given the wrong answer. */
static bool is_unsettled(const struct site *site, void *context)
{
	const struct demand *demand = context;

	for_count(need, demand->need, demand->needs)
		if (need->key.place.netns == site->netns &&
		    (demand_has_lapsed(demand, need) ||
		     need->value.state !=
			     (demand_asks(demand, need) ? NEED_SERVED : NEED_DECLINED)))
			return true;
	return false;
}

enum status hooks_follow_attachments(struct instance *instance)
{
	return instance_is_of_this_build(instance) ?
		       settle_all(instance, (struct settler){ .is_due = is_unsettled }) :
		       OK;
}

static enum status remove_one(const struct hook_parts *parts, void *instance)
{
	return hook_remove(instance, parts);
}

enum status hooks_remove_all(const struct instance *instance)
{
	struct demand demand = {};

	/* First, so that a watcher that runs meanwhile puts nothing back. */
	if (instance->maps.fd[MAP_WISHES] >= 0 && !demand_read(&demand, instance))
		demand_forget(&demand, instance, NULL);
	demand_free(&demand);
	error_forget();
	return hooks_each(instance, remove_one);
}
