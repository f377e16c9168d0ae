// SPDX-License-Identifier: GPL-2.0
#include "hooks.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "system/netns.h"

static enum status resolve_name(const char *name, struct devices *devices)
{
	struct device device;

	if (!strcmp(name, DEVICES_AUTO)) {
		struct devices routed = {};
		enum status status = devices_with_default_route(&routed);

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

static enum status resolve(const struct device_names *names, struct devices *devices, bool to_hook)
{
	enum status status = OK;

	for (size_t i = 0; i < names->count && !status; i++)
		status = resolve_name(names->name[i], devices);
	for (size_t i = 0; i < devices->count && to_hook && !status; i++)
		status = hook_check_device(&devices->entry[i]);
	return status;
}

/* From then on, commands look for hooks in every namespace. */
static enum status note_hooks(struct instance *instance)
{
	if (instance->meta.has_hooked)
		return OK;
	instance->meta.has_hooked = true;
	return instance_commit(instance);
}

/* A command's wish outlasts the file's. Each device that was not hooked is added to @fresh. */
static enum status hook_all(struct instance *instance, const struct devices *devices,
			    bool from_file, struct devices *fresh)
{
	enum status status = devices->count ? note_hooks(instance) : OK;

	for (size_t i = 0; i < devices->count && !status; i++) {
		struct hook_parts parts = hook_find(instance->meta.name, &devices->entry[i]);
		bool was_made = hook_was_made(&parts);

		status = was_made ? OK : devices_add(fresh, &devices->entry[i]);
		status = status ?:
				  hook_make(instance, &parts,
					    from_file && (!was_made || hook_is_from_file(&parts)));
	}
	return status;
}

static enum status hook_all_or_none(struct instance *instance, const struct devices *devices,
				    bool from_file)
{
	struct devices fresh = {};
	enum status status = hook_all(instance, devices, from_file, &fresh);

	for (size_t i = 0; i < fresh.count && status; i++) {
		struct hook_parts parts = hook_find(instance->meta.name, &fresh.entry[i]);

		hook_remove(&parts);
	}
	free(fresh.entry);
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

static enum status send_on(struct errand errand)
{
	const struct wishes *wishes = errand.wishes;

	return wishes->devices && wishes->devices->count ?
		       netns_visit(wishes->netns, run_errand, &errand) :
		       OK;
}

enum status hooks_check(const struct wishes *wishes)
{
	return send_on((struct errand){ .wishes = wishes, .to_hook = true });
}

static enum status add(struct instance *instance, const struct devices *devices)
{
	return hook_all_or_none(instance, devices, false);
}

enum status hooks_add(struct instance *instance, const struct wishes *wishes)
{
	return send_on((struct errand){ instance, wishes, add, true });
}

static enum status unhook(struct instance *instance, const struct devices *devices)
{
	enum status status = OK;

	for (size_t i = 0; i < devices->count && !status; i++) {
		struct hook_parts parts = hook_find(instance->meta.name, &devices->entry[i]);

		status = hook_remove(&parts);
		if (!status)
			printf(parts.place.program ? "Unhooked %s.\n" : "%s is not hooked.\n",
			       parts.device.name);
	}
	return status;
}

enum status hooks_remove(const struct instance *instance, const struct wishes *wishes)
{
	return send_on((struct errand){ (struct instance *)instance, wishes, unhook, false });
}

static void resolve_file(const struct conffile *file, struct devices *devices,
			 char reason[REASON_SIZE])
{
	*reason = '\0';
	for (size_t i = 0; i < file->devices.count; i++) {
		struct devices named = {};
		enum status status = resolve_name(file->devices.name[i], &named);

		for (size_t j = 0; j < named.count; j++)
			if (hook_check_device(&named.entry[j]) ||
			    devices_add(devices, &named.entry[j]))
				status = FAILED;
		if (status && !*reason)
			snprintf(reason, REASON_SIZE, "%s", error_message());
		error_forget();
		free(named.entry);
	}
}

void hooks_check_file(const struct conffile *file, char reason[REASON_SIZE])
{
	struct devices devices = {};

	resolve_file(file, &devices, reason);
	free(devices.entry);
}

static enum status remove_if_left_file(const struct hook_parts *parts, void *context)
{
	const struct devices *named = context;

	for (size_t i = 0; i < named->count; i++)
		if (named->entry[i].index == parts->device.index)
			return OK;
	return hook_is_from_file(parts) ? hook_remove(parts) : OK;
}

enum status hooks_apply_file(struct instance *instance, const struct conffile *file)
{
	struct devices devices = {};
	enum status status;

	resolve_file(file, &devices, instance->meta.not_hooked);
	status = hook_all_or_none(instance, &devices, true);
	if (!status && instance->meta.has_hooked)
		status = hooks_here(instance->meta.name, remove_if_left_file, &devices);
	free(devices.entry);
	return status ?: instance_commit(instance);
}

struct tour {
	const char *name;
	hook_visitor *visit;
	void *context;
	ino_t netns;
};

static enum status visit_hook(const struct hook_parts *parts, void *context)
{
	const struct tour *tour = context;

	return tour->visit(tour->netns, parts, tour->context);
}

static enum status visit_namespace(ino_t netns, void *context)
{
	struct tour *tour = context;

	tour->netns = netns;
	return hooks_here(tour->name, visit_hook, tour);
}

enum status hooks_each(const char *name, hook_visitor *visit, void *context)
{
	return netns_each(visit_namespace, &(struct tour){ name, visit, context, 0 });
}

static enum status refresh(ino_t netns, const struct hook_parts *parts, void *instance)
{
	struct hook_parts mended = *parts;

	(void)netns;
	return hook_was_made(parts) ? hook_make(instance, &mended, hook_is_from_file(parts)) :
				      hook_remove(parts);
}

enum status hooks_refresh(struct instance *instance)
{
	return instance->meta.has_hooked ? hooks_each(instance->meta.name, refresh, instance) : OK;
}

static enum status remove_one(ino_t netns, const struct hook_parts *parts, void *context)
{
	(void)netns, (void)context;
	return hook_remove(parts);
}

enum status hooks_remove_all(const char *name)
{
	return hooks_each(name, remove_one, NULL);
}
