// SPDX-License-Identifier: GPL-2.0
#include "settle.h"

#include <bpf/bpf.h>
#include <stdlib.h>
#include <string.h>

#include "census.h"
#include "hook.h"
#include "system/netns.h"
#include "system/titles.h"

/* Each attempt causes events, which bring the next. After these, only a command tries again. */
#define MOST_ATTEMPTS 3

/* Devices that are remembered by name after they have gone. Some hosts have one for each client. */
#define MOST_ABSENT 64

struct job {
	struct settler *settler;
	struct instance *instance;
	const struct demand *demand;
	__u32 netns;
	struct devices wanted, hooked;
	unsigned int absent;
	bool has_entered;
};

static void tell(struct job *job, FILE *to, const char *what, const struct device *device,
		 const char *reason)
{
	struct device printable = *device;
	struct title place;

	if (!to)
		return;
	place = title_of_netns(&job->settler->index, netns_inode());
	fprintf(to, "rtor: %s %s%s%s%s%s\n", what, make_printable(printable.name),
		*place.text ? " in " : "", place.text, reason ? ", so the engine acts there: " : "",
		reason ?: "");
}

/* A device that is made anew, as a tunnel often is, takes over the needs of its name. */
static enum status follow_name(struct job *job, const struct noted_need *need)
{
	const int fd = job->instance->maps.fd[MAP_NEEDS];
	const bool is_kept = *need->value.name && demand_asks(job->demand, need);
	struct device heir;
	const bool has_heir = is_kept && device_find(need->value.name, &heir);

	if (!is_kept || has_heir || ++job->absent > MOST_ABSENT)
		bpf_map_delete_elem(fd, &need->key);
	if (!has_heir)
		return OK;
	need_add(job->instance, need->key.attachment, &heir);
	return devices_add(&job->wanted, &heir);
}

static enum status weigh_need(struct job *job, struct noted_need *need)
{
	struct device device;

	if (demand_has_lapsed(job->demand, need)) {
		bpf_map_delete_elem(job->instance->maps.fd[MAP_NEEDS], &need->key);
		return OK;
	}
	if (!device_at(need->key.place.device, &device))
		return errno == ENODEV ? follow_name(job, need) :
					 fail_errno("cannot look for a device");
	memcpy(need->value.name, device.name, sizeof(need->value.name));
	return demand_asks(job->demand, need) ? devices_add(&job->wanted, &device) : OK;
}

/* Nothing is unhooked for want of an answer from the kernel. */
static enum status find_wanted(struct job *job)
{
	const struct demand *demand = job->demand;
	enum status status = OK;

	for_count(wish, demand->wish, demand->wishes) {
		if (wish->key.netns == job->netns &&
		    wish_resolve(wish->key.name, &job->wanted) == FAILED)
			return FAILED;
		error_forget();
	}
	for_count(need, demand->need, demand->needs)
		if (!status && need->key.place.netns == job->netns)
			status = weigh_need(job, need);
	return status;
}

/* A stray pair has neither program nor record, even if its device is wanted. */
static enum status remove_unless_wanted(const struct hook_parts *parts, void *context)
{
	struct job *job = context;
	const bool is_stray = !parts->place.program && !parts->record.device && !parts->exit.index;

	if (!is_stray && devices_have(&job->wanted, parts->device.index))
		return OK;
	if (parts->place.program)
		tell(job, job->settler->changes, "unhooked", &parts->device, NULL);
	return hook_remove(job->instance, parts);
}

static void note_failure(struct job *job, const struct hook_parts *before, __u32 attempts)
{
	char reason[REASON_SIZE];
	struct device still_there;

	snprintf(reason, sizeof(reason), "%s", error_message());
	hook_note_failure(job->instance, &before->device, attempts);
	if (strcmp(reason, before->record.failure) != 0 &&
	    device_at(before->device.index, &still_there))
		tell(job, job->settler->failures, "cannot hook", &before->device, reason);
}

static enum status make(struct job *job, const struct device *device)
{
	const bool is_thorough = job->settler->is_thorough;
	const struct hook_parts before = hook_find(job->instance, device);
	struct hook_parts parts = before;
	enum status status = OK;

	/* The pair's filters are not looked at, so a thorough pass sets them anew. */
	parts.is_equipped &= !is_thorough;
	if (hook_is_whole(&before)) {
		if (is_thorough || before.place.is_hidden || before.ingress.is_hidden)
			status = hook_make(job->instance, &parts);
		return status ?: devices_add(&job->hooked, device);
	}
	if (before.record.attempts >= MOST_ATTEMPTS && !is_thorough)
		return OK;
	if (hook_check_device(device)) {
		note_failure(job, &before, 0);
	} else if (hook_make(job->instance, &parts)) {
		note_failure(job, &before, before.record.attempts + 1);
	} else {
		tell(job, job->settler->changes, "hooked", device, NULL);
		return devices_add(&job->hooked, device);
	}
	return OK;
}

/* A connection that has been declined stops waiting for a hook. */
static void answer(const struct job *job)
{
	const struct demand *demand = job->demand;
	const int *fd = job->instance->maps.fd;

	for_count(hook, demand->hook, demand->hooks)
		if (hook->key.netns == job->netns &&
		    !devices_have(&job->wanted, hook->value.device))
			bpf_map_delete_elem(fd[MAP_HOOKS], &hook->key);
	for_count(need, demand->need, demand->needs) {
		const bool is_served = devices_have(&job->hooked, need->key.place.device);
		struct need answered = need->value;

		answered.state = is_served ? NEED_SERVED : NEED_DECLINED;
		answered.awaited_until_ns *= is_served;
		if (need->key.place.netns == job->netns && answered.state != need->value.state)
			bpf_map_update_elem(fd[MAP_NEEDS], &need->key, &answered, BPF_EXIST);
	}
}

/* A hook that fails is no failure here; its record keeps the reason. */
static enum status settle_here(struct settler *settler, struct instance *instance,
			       const struct demand *demand)
{
	struct job job = { settler, instance, demand, .netns = netns_cookie() };
	enum status status = find_wanted(&job);

	/* From then on, an unload looks for hooks in every namespace. */
	if (!status && job.wanted.count && !instance->meta.has_hooked) {
		instance->meta.has_hooked = true;
		status = instance_commit(instance);
	}
	status = status ?: hooks_here(instance, settler->is_thorough, remove_unless_wanted, &job);
	for (size_t i = 0; i < job.wanted.count && !status; i++)
		status = make(&job, &job.wanted.entry[i]);
	if (!status)
		answer(&job);
	free(job.wanted.entry);
	free(job.hooked.entry);
	return status;
}

/* The inode number may be another namespace's by now. */
static enum status enter(ino_t inode, void *context)
{
	struct job *job = context;

	(void)inode;
	job->has_entered = (__u32)netns_cookie() == job->netns;
	return job->has_entered ? settle_here(job->settler, job->instance, job->demand) : OK;
}

static enum status settle_site(struct job job, const struct site *site)
{
	struct settler *settler = job.settler;
	const struct netns_entry *entry = netns_look_up(&settler->index, site->inode);
	enum status status = OK;

	if (entry) {
		const struct path path = netns_path(entry);

		if (settler->on_found)
			settler->on_found(site, path.text, settler->context);
		status = netns_visit(path.text, enter, &job);
	}
	if (job.has_entered)
		return status;
	error_forget();
	if (census_finds(&settler->census, site->netns))
		return OK;
	demand_forget(job.demand, job.instance, site);
	return OK;
}

/* One that resists is no reason to leave the others. */
enum status settle_sites(struct settler *settler, struct instance *instance,
			 const struct demand *demand)
{
	char reason[REASON_SIZE] = "";

	settler->index.is_fresh = false;
	for_count(site, demand->site, demand->sites) {
		if ((!settler->is_due || settler->is_due(site, settler->context)) &&
		    settle_site((struct job){ settler, instance, demand, .netns = site->netns },
				site))
			snprintf(reason, sizeof(reason), "%s", error_message());
		error_forget();
	}
	return *reason ? fail(FAILED, "%s", reason) : OK;
}

void settler_close(struct settler *settler)
{
	netns_index_free(&settler->index);
	object_close(&settler->census);
}
