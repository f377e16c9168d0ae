// SPDX-License-Identifier: GPL-2.0
#include "residents.h"

#include <bpf/bpf.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "defaults.h"
#include "demand.h"
#include "system/cgroup.h"
#include "system/netns.h"

struct meeting {
	struct residents *residents;
	struct instance *instance;
	const struct rules *rules;
	bool expects;
	struct object object;
	struct bpf_link *iterator;
	ino_t *seen;
	size_t namespaces;
};

bool rules_lose_base(const struct rules *rules, const char *instance_name, const char *algo)
{
	const enum algo_id present = algo_on_base(instance_name, algo);
	const enum algo_id given = algo_find(instance_name, rules->algo);

	return present == ALGO_COUNT || (!(rules->flags & KEEPS_BASE) && given < ALGO_COUNT &&
					 strcmp(algos[present].base, algos[given].base) != 0);
}

/* Those with a default route, or else all that have any. */
static void expect_needs(const struct meeting *meeting)
{
	struct devices devices = {};

	if (devices_with_route(&devices, true) ||
	    (!devices.count && devices_with_route(&devices, false)))
		error_forget();
	for_count(device, devices.entry, devices.count)
		if (device->type != ARPHRD_LOOPBACK)
			need_add(meeting->instance, meeting->rules->id, device);
	free(devices.entry);
}

static void load_iterator(struct meeting *meeting)
{
	struct object *object = &meeting->object;

	if (object_open(object, image_find("enrol/live"), meeting->instance->meta.name) ||
	    object_set_constants(object, RULES_SECTION, meeting->rules, sizeof(*meeting->rules)) ||
	    object_load(object, &meeting->instance->maps))
		error_forget();
	else
		meeting->iterator =
			bpf_program__attach_iter(bpf_object__next_program(object->bpf, NULL), NULL);
	meeting->residents->are_unknown = !meeting->iterator;
}

/* It goes through the namespace that it is opened in, and writes nothing. */
static bool iterate(const struct bpf_link *iterator)
{
	int fd = bpf_iter_create(bpf_link__fd(iterator));
	ssize_t result;
	char nothing;

	while ((result = read(fd, &nothing, 1)) < 0 && errno == EAGAIN)
		;
	close_fd(&fd);
	return !result;
}

static enum status meet_here(ino_t inode, void *context)
{
	struct meeting *meeting = context;
	const struct algo_name base = default_algorithm();

	(void)inode;
	if (rules_lose_base(meeting->rules, meeting->instance->meta.name, base.text))
		meeting->residents->other_base = base;
	if (meeting->expects)
		expect_needs(meeting);
	if (meeting->iterator && !iterate(meeting->iterator))
		meeting->residents->are_unknown = true;
	return OK;
}

static void meet_process(pid_t pid, void *context)
{
	struct meeting *meeting = context;
	struct stat file;
	char path[64];
	ino_t *seen;

	snprintf(path, sizeof(path), "/proc/%d/ns/net", pid);
	if (stat(path, &file))
		return;
	for_count(inode, meeting->seen, meeting->namespaces)
		if (*inode == file.st_ino)
			return;
	if (!meeting->namespaces)
		load_iterator(meeting);
	seen = append(meeting->seen, meeting->namespaces);
	if (seen)
		*seen = file.st_ino;
	if (netns_visit(path, meet_here, meeting))
		error_forget();
}

void residents_meet(struct residents *residents, struct instance *instance,
		    const struct attachment *attachment, bool expects)
{
	struct meeting meeting = { residents, instance, &attachment->rules, .expects = expects };
	const struct algo_name own_base = default_algorithm();

	*residents = (struct residents){};
	cgroup_each_process(attachment->rules.cgroup, meet_process, &meeting);
	if (!meeting.namespaces &&
	    rules_lose_base(meeting.rules, instance->meta.name, own_base.text))
		residents->other_base = own_base;
	if (meeting.iterator)
		bpf_map__lookup_elem(bpf_object__find_map_by_name(meeting.object.bpf, ".bss"),
				     &(__u32){ 0 }, sizeof(__u32), &residents->live,
				     sizeof(residents->live), 0);
	bpf_link__destroy(meeting.iterator);
	object_close(&meeting.object);
	free(meeting.seen);
}
