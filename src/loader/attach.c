// SPDX-License-Identifier: GPL-2.0
#include "attach.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "defaults.h"
#include "enrolments.h"
#include "meters.h"
#include "system/cgroup.h"
#include "system/objects.h"
#include "system/pindir.h"

/* Pins are named attach-LINKID. */
#define PIN_PREFIX "attach-"

struct pin_name {
	char text[24];
};

static struct pin_name pin_name(__u32 link_id)
{
	struct pin_name name;

	snprintf(name.text, sizeof(name.text), PIN_PREFIX "%u", link_id);
	return name;
}

static enum status open_entry(const char *dir, const char *pin, void *context)
{
	struct attachments *list = context;
	int link_fd = bpf_obj_get(path_join(dir, pin).text);
	struct bpf_link_info info = {};
	struct attachment *entry;

	if (link_fd < 0)
		return errno == ENOENT ? OK : fail_errno("cannot open %s/%s", dir, pin);
	entry = append(list->entry, list->count);
	if (!entry) {
		close_fd(&link_fd);
		return fail_errno("cannot list %s", dir);
	}
	entry->link_fd = link_fd;
	if (!get_info(entry->link_fd, &info) ||
	    !map_take_value(map_of_program(info.prog_id, RULES_SECTION), &entry->rules,
			    sizeof(entry->rules)))
		return fail_errno("cannot read the attachment %s/%s", dir, pin);
	entry->link_id = info.id;
	entry->program_id = info.prog_id;
	entry->stale = !info.cgroup.cgroup_id;
	return OK;
}

static int by_cgroup_then_age(const void *first, const void *second)
{
	const struct attachment *a = first, *b = second;

	return strcmp(a->rules.cgroup, b->rules.cgroup) ?:
		       (a->link_id > b->link_id) - (a->link_id < b->link_id);
}

enum status attachments_open(struct attachments *list, const char *dir)
{
	enum status status;

	*list = (struct attachments){};
	status = pins_each(dir, PIN_PREFIX, open_entry, list);
	if (status || !list->count)
		return status;
	qsort(list->entry, list->count, sizeof(*list->entry), by_cgroup_then_age);
	for (size_t i = 0; i + 1 < list->count; i++)
		list->entry[i].stale |=
			!strcmp(list->entry[i].rules.cgroup, list->entry[i + 1].rules.cgroup);
	return OK;
}

void attachments_close(struct attachments *list)
{
	for (size_t i = 0; i < list->count; i++)
		close_fd(&list->entry[i].link_fd);
	free(list->entry);
	*list = (struct attachments){};
}

static bool can_be_anchor(const char *cgroup)
{
	return !strpbrk(cgroup, WILDCARDS) && cgroup_exists(cgroup);
}

/*
 * The cgroup to hang the program on. That of a service is made anew at each start, and at boot is
 * not there yet, so the file's attachments and a unit's hang higher and match by name. They spare
 * the root when they can, as every connection on the machine would pass through them.
 */
static enum status find_anchor(struct rules *rules, char anchor[CGROUP_NAME_SIZE])
{
	bool top_level = !strchr(rules->cgroup + 1, '/');
	const char *rest;

	memcpy(anchor, rules->cgroup, CGROUP_NAME_SIZE);
	memset(rules->below, 0, sizeof(rules->below));
	rules->levels_below = 0;
	if ((rules->origin != ORIGIN_FILE && !rules->by_name) ||
	    (top_level && can_be_anchor(anchor)))
		return OK;
	do
		*strrchr(anchor, '/') = '\0';
	while (*anchor && !can_be_anchor(anchor));

	for (rest = rules->cgroup + strlen(anchor); *rest; rest = strchrnul(rest + 1, '/')) {
		if (rules->levels_below == MAX_LEVELS_BELOW)
			return fail(
				BAD_INPUT,
				"%s is more than %d levels below any cgroup that exists; create its parents",
				rules->cgroup, MAX_LEVELS_BELOW);
		memcpy(rules->below[rules->levels_below++], rest + 1, strcspn(rest + 1, "/"));
	}
	if (!*anchor)
		memcpy(anchor, "/", sizeof("/"));
	return OK;
}

static enum status load_program(struct object *object, struct instance *instance,
				const struct rules *rules, int *fd)
{
	enum status status = object_open(object, image_find("enrol/enrol"), instance->meta.name);

	status = status ?: object_set_constants(object, RULES_SECTION, rules, sizeof(*rules));
	status = status ?: object_load(object, &instance->maps);
	if (!status)
		*fd = bpf_program__fd(bpf_object__next_program(object->bpf, NULL));
	return status;
}

static enum status link_to(const char *anchor, int cgroup_fd, int program_fd, int *link_fd)
{
	*link_fd = bpf_link_create(program_fd, cgroup_fd, BPF_CGROUP_SOCK_OPS, NULL);
	if (*link_fd >= 0)
		return OK;
	if (errno == EPERM)
		return fail(
			FAILED,
			"%s or a cgroup above it has an exclusive sockops program; have that attached with BPF_F_ALLOW_MULTI",
			anchor);
	return fail_errno("cannot attach to %s", anchor);
}

/* Fails if the instance lacks the algorithm, or SCTP, that the rules ask for here. */
static enum status check_available(const struct rules *rules, const struct meta *meta)
{
	const enum algo_id base = algo_on_base(meta->name, default_algorithm().text);
	enum algo_id id = algo_find(meta->name, rules->algo);

	if (rules->flags & KEEPS_BASE &&
	    (base >= ALGO_COUNT || base == ALGO_RENO || base == ALGO_BBR))
		id = base;
	if (id < ALGO_COUNT && *meta->unavailable[id])
		return fail(UNSUPPORTED, "%s is unavailable: %s", algo_name(meta->name, id).text,
			    meta->unavailable[id]);
	if (rules->sctp && !meta->sctp)
		return fail(
			NOT_LOADED,
			"rtor is loaded without SCTP; run `rtor load --sctp`, or put `sctp = on` under [settings]");
	return OK;
}

static enum status create_link(struct instance *instance, const struct rules *given, int *link_fd)
{
	int cgroup_fd, program_fd = -1;
	char anchor[CGROUP_NAME_SIZE];
	struct rules rules = *given;
	struct object object = {};
	struct path path;
	struct stat file;
	enum status status = find_anchor(&rules, anchor);

	status = status ?: cgroup_path(anchor, &path);
	if (status)
		return status;

	cgroup_fd = open(path.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (cgroup_fd < 0 || fstat(cgroup_fd, &file))
		status = fail(
			BAD_INPUT,
			"there is no cgroup %s (%s: %s); /proc/PID/cgroup names that of a process",
			anchor, path.text, strerror(errno));
	else
		rules.anchor_id = file.st_ino;
	rules.id = rules_id(&rules);
	status = status ?: load_program(&object, instance, &rules, &program_fd);
	status = status ?: link_to(anchor, cgroup_fd, program_fd, link_fd);
	object_close(&object);
	close_fd(&cgroup_fd);
	return status;
}

enum status attachment_create(struct instance *instance, const struct rules *rules, int *link_fd)
{
	return check_available(rules, &instance->meta) ?: create_link(instance, rules, link_fd);
}

enum status attachment_keep(const char *dir, int link_fd)
{
	struct bpf_link_info info = {};

	if (!get_info(link_fd, &info))
		return fail_errno("cannot examine an attachment");
	return pin_create(dir, pin_name(info.id).text, link_fd);
}

static enum status create_and_keep(struct instance *instance, const struct rules *rules)
{
	int link_fd = -1;
	enum status status = create_link(instance, rules, &link_fd);

	status = status ?: attachment_keep(instance->dir, link_fd);
	close_fd(&link_fd);
	return status;
}

/*
 * The first program to enrol a connection wins, and those on one cgroup run in the order of
 * attaching. So one that matches by name needs those for the cgroups above it attached anew.
 */
static enum status give_way_to(struct instance *instance, const char *cgroup)
{
	struct attachments list;
	enum status status = attachments_open(&list, instance->dir);

	for (size_t i = list.count; i-- && !status;)
		if (!list.entry[i].stale && list.entry[i].rules.origin != ORIGIN_RUN &&
		    cgroup_is_above(list.entry[i].rules.cgroup, cgroup))
			status = create_and_keep(instance, &list.entry[i].rules);
	attachments_close(&list);
	return status;
}

enum status attach(struct instance *instance, const struct rules *rules)
{
	enum status status = check_available(rules, &instance->meta);

	if (!status && rules->flags & (ASKS_THIN | HAS_SHARE) &&
	    !instance_is_of_this_build(instance))
		status = fail(FAILED,
			      "the loaded programs are not this binary's; run `rtor reload` first");
	status = status ?: create_and_keep(instance, rules);
	if (!status && rules->by_name)
		status = give_way_to(instance, rules->cgroup);
	if (!status && instance_is_of_this_build(instance))
		meters_cover(instance, false);
	return status ?: detach(instance, NULL, NULL, NULL);
}

__u32 attachment_program(const char *dir, const char *cgroup)
{
	struct attachments list;
	__u32 id = 0;

	if (attachments_open(&list, dir))
		error_forget();
	for (size_t i = 0; i < list.count; i++)
		if (!list.entry[i].stale && !strcmp(list.entry[i].rules.cgroup, cgroup))
			id = list.entry[i].program_id;
	attachments_close(&list);
	return id;
}

bool attachment_outcome(__u32 program_id, struct outcome *outcome)
{
	*outcome = (struct outcome){};
	return map_take_value(map_of_program(program_id, "rtor.bss"), outcome, sizeof(*outcome));
}

enum status detach(const struct instance *instance,
		   bool (*select)(const struct attachment *, const void *), const void *context,
		   unsigned int *count)
{
	struct attachments list;
	enum status status = attachments_open(&list, instance->dir);

	for (size_t i = 0; i < list.count && !status; i++) {
		const struct attachment *entry = &list.entry[i];

		if (!entry->stale && !(select && select(entry, context)))
			continue;
		if (count && !entry->stale)
			++*count;
		/* Unpinning alone would detach it too, but only some time later. */
		if (bpf_link_detach(entry->link_fd))
			status = fail_errno("cannot detach from %s", entry->rules.cgroup);
		status = status ?: pin_remove(instance->dir, pin_name(entry->link_id).text);
	}
	attachments_close(&list);
	return status ?: enrolments_update(instance) ?: meters_sweep(instance);
}

/* A unit that has stopped may no longer show which slice it was in. */
bool attachment_is_meant(const struct attachment *attachment, const void *context)
{
	const struct rules *attached = &attachment->rules, *meant = context;

	if (attached->by_name && meant->by_name && !strpbrk(meant->cgroup, WILDCARDS))
		return !strcmp(strrchr(attached->cgroup, '/'), strrchr(meant->cgroup, '/'));
	return !strcmp(attached->cgroup, meant->cgroup);
}

static bool is_of_cgroup(const struct attachment *attachment, const void *cgroup)
{
	return !strcmp(attachment->rules.cgroup, cgroup);
}

enum status detach_cgroup(const struct instance *instance, const char *cgroup, unsigned int *count)
{
	return detach(instance, is_of_cgroup, cgroup, count);
}

enum status attachments_upgrade(struct instance *instance)
{
	struct attachments list;
	enum status status = attachments_open(&list, instance->dir);

	for (size_t i = 0; i < list.count && !status; i++) {
		struct attachment *entry = &list.entry[i];
		struct object object = {};
		int program_fd = -1;

		entry->rules.id = rules_id(&entry->rules);
		status = load_program(&object, instance, &entry->rules, &program_fd);
		if (!status && bpf_link_update(entry->link_fd, program_fd, NULL) &&
		    errno != ENOLINK)
			status = fail_errno("cannot update the attachment to %s",
					    entry->rules.cgroup);
		object_close(&object);
	}
	attachments_close(&list);
	return status;
}
