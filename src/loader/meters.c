// SPDX-License-Identifier: GPL-2.0
#include "meters.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "figures.h"
#include "system/cgroup.h"
#include "system/pindir.h"

/* Pins are named meter-CGROUPID-PROGRAM. */
#define PIN_PREFIX "meter-"

static const struct direction {
	const char *program;
	enum bpf_attach_type type;
} directions[] = {
	/* In this order, or a segment could be noted and its ACK missed. */
	{ "rtor_meter_in", BPF_CGROUP_INET_INGRESS },
	{ "rtor_meter_out", BPF_CGROUP_INET_EGRESS },
};

struct pin_name {
	char text[48];
};

static struct pin_name pin_name(const struct rules *rules, const struct direction *direction)
{
	struct pin_name name;

	snprintf(name.text, sizeof(name.text), PIN_PREFIX "%llu-%s", rules->anchor_id,
		 direction->program);
	return name;
}

static bool has_meters(const char *dir, const struct rules *rules)
{
	for_each(direction, directions)
		if (access(path_join(dir, pin_name(rules, direction).text).text, F_OK))
			return false;
	return true;
}

bool is_measured(const struct instance *instance, const struct rules *rules)
{
	return has_meters(instance->dir, rules) && figures_exist(instance, rules);
}

/* -1 if it has gone, or cannot be seen from here. */
static int open_anchor(const struct rules *rules)
{
	char name[CGROUP_NAME_SIZE];
	struct path path;
	struct stat file;
	int fd = -1;

	memcpy(name, rules->cgroup, sizeof(name));
	for (__u32 i = 0; i < rules->levels_below; i++)
		*strrchr(name, '/') = '\0';
	if (cgroup_path(*name ? name : "/", &path))
		error_forget();
	else
		fd = open(path.text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fstat(fd, &file) || file.st_ino != rules->anchor_id)
		close_fd(&fd);
	return fd;
}

static void cover(const char *dir, const struct rules *rules, const struct direction *direction,
		  const struct object *object)
{
	const int program_fd =
		bpf_program__fd(bpf_object__find_program_by_name(object->bpf, direction->program));
	const struct pin_name pin = pin_name(rules, direction);
	int link_fd = bpf_obj_get(path_join(dir, pin.text).text), cgroup_fd = open_anchor(rules);

	if (link_fd >= 0)
		bpf_link_update(link_fd, program_fd, NULL);
	else if ((link_fd = bpf_link_create(program_fd, cgroup_fd, direction->type, NULL)) >= 0)
		pin_create(dir, pin.text, link_fd);
	close_fd(&link_fd);
	close_fd(&cgroup_fd);
}

void meters_cover(struct instance *instance, bool upgrade)
{
	struct object object = {};
	struct attachments list;
	enum status status = attachments_open(&list, instance->dir);

	for (size_t i = 0; i < list.count && !status; i++) {
		const struct rules *rules = &list.entry[i].rules;

		if (list.entry[i].stale || figures_provide(instance, rules) ||
		    (!upgrade && has_meters(instance->dir, rules)))
			continue;
		if (!object.bpf)
			status =
				object_open(&object, image_find("meter/meter"), instance->meta.name) ?:
					object_load(&object, &instance->maps);
		if (status)
			break;
		for_each(direction, directions)
			cover(instance->dir, rules, direction, &object);
	}
	error_forget();
	object_close(&object);
	attachments_close(&list);
}

static enum status remove_if_unused(const char *dir, const char *pin, void *context)
{
	const __u64 anchor_id = strtoull(pin + strlen(PIN_PREFIX), NULL, 10);
	const struct attachments *list = context;
	int link_fd;

	for_count(attachment, list->entry, list->count)
		if (attachment->rules.anchor_id == anchor_id)
			return OK;
	link_fd = bpf_obj_get(path_join(dir, pin).text);
	bpf_link_detach(link_fd);
	close_fd(&link_fd);
	return pin_remove(dir, pin);
}

enum status meters_sweep(const struct instance *instance)
{
	struct attachments list;
	enum status status = attachments_open(&list, instance->dir);

	status = status ?: pins_each(instance->dir, PIN_PREFIX, remove_if_unused, &list);
	if (!status)
		figures_keep_only(instance, &list);
	attachments_close(&list);
	return status;
}
