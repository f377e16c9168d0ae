// SPDX-License-Identifier: GPL-2.0
#include "hook_programs.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "system/pindir.h"

/* Pins are named hook-BUILD-LINKHEADER-PROGRAM. */
#define PIN_PREFIX "hook-"

#define PARTS(programs)                                                                 \
	{                                                                               \
		{ "rtor_hold", &(programs)->hold }, { "rtor_hear", &(programs)->hear }, \
			{ "rtor_admit", &(programs)->admit },                           \
		{                                                                       \
			"rtor_let_go", &(programs)->let_go                              \
		}                                                                       \
	}

struct part {
	const char *name;
	int *fd;
};

struct pin_name {
	char text[64];
};

static struct pin_name pin_name(__u32 link_header, const char *program)
{
	struct pin_name name;

	snprintf(name.text, sizeof(name), PIN_PREFIX "%llx-%u-%s", images_fingerprint(),
		 link_header, program);
	return name;
}

static void close_all(struct hook_programs *programs)
{
	const struct part parts[] = PARTS(programs);

	for_each(part, parts)
		if (programs->is_open)
			close_fd(part->fd);
	programs->is_open = false;
}

static bool open_pinned(const char *dir, __u32 link_header, struct hook_programs *programs)
{
	const struct part parts[] = PARTS(programs);
	bool has_all = true;

	programs->is_open = true;
	for_each(part, parts) {
		*part->fd =
			bpf_obj_get(path_join(dir, pin_name(link_header, part->name).text).text);
		has_all &= *part->fd >= 0;
	}
	if (!has_all)
		close_all(programs);
	return has_all;
}

static enum status load(struct instance *instance, __u32 link_header,
			struct hook_programs *programs)
{
	const struct part parts[] = PARTS(programs);
	struct object object = {};
	enum status status = object_open(&object, image_find("hook/hook"), instance->meta.name);

	status = status ?:
			  object_set_constants(&object, LINK_SECTION, &link_header,
					       sizeof(link_header));
	status = status ?: object_load(&object, &instance->maps);
	programs->is_open = !status;
	for_each(part, parts)
		if (!status)
			*part->fd = fcntl(bpf_program__fd(bpf_object__find_program_by_name(
						  object.bpf, part->name)),
					  F_DUPFD_CLOEXEC, 0);
	object_close(&object);
	return status;
}

static enum status pin(const struct instance *instance, __u32 link_header,
		       struct hook_programs *programs)
{
	const struct part parts[] = PARTS(programs);
	enum status status = maps_pin(&instance->maps, instance->dir);

	for_each(part, parts) {
		const struct pin_name name = pin_name(link_header, part->name);

		if (!status && access(path_join(instance->dir, name.text).text, F_OK))
			status = pin_create(instance->dir, name.text, *part->fd);
	}
	return status;
}

/* Before a load or reload has taken effect, they are only tried, and nothing may be pinned. */
enum status hook_programs_get(struct instance *instance, __u32 link_header,
			      const struct hook_programs **programs)
{
	struct hook_programs *ours = &instance->hook_programs[!!link_header];
	const bool lasts = instance_loaded(instance) && instance_is_of_this_build(instance);
	enum status status = OK;

	*programs = ours;
	if (!ours->is_open && !(lasts && open_pinned(instance->dir, link_header, ours)))
		status = load(instance, link_header, ours);
	return status ?: lasts ? pin(instance, link_header, ours) : OK;
}

static enum status unpin(const char *dir, const char *pin, void *spared)
{
	return spared && has_prefix(pin, spared) ? OK : pin_remove(dir, pin);
}

enum status hook_programs_unpin(const char *dir, bool all)
{
	struct pin_name ours;

	snprintf(ours.text, sizeof(ours), PIN_PREFIX "%llx-", images_fingerprint());
	return pins_each(dir, PIN_PREFIX, unpin, all ? NULL : ours.text);
}

void hook_programs_close(struct instance *instance)
{
	for_each(programs, instance->hook_programs)
		close_all(programs);
}
