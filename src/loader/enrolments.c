// SPDX-License-Identifier: GPL-2.0
#include "enrolments.h"

#include <bpf/bpf.h>
#include <internal/association.h>
#include <string.h>

#include "attach.h"
#include "system/objects.h"

static bool covers_sctp(const struct attachment *attachment)
{
	return attachment->rules.sctp && !attachment->stale;
}

static enum status publish(int map_fd, const struct attachment *attachment,
			   const char *instance_name)
{
	enum algo_id algo = algo_find(instance_name, attachment->rules.algo);
	bool thin = algo == ALGO_THIN || algo == ALGO_DUP || attachment->rules.flags & ASKS_THIN;
	static struct enrolment enrolment;

	enrolment.on = WANTS_RESTART | (thin ? WANTS_THIN : 0);
	enrolment.nearness = strlen(attachment->rules.cgroup);
	enrolment.rules = attachment->rules;
	if (bpf_map_update_elem(map_fd, &attachment->link_id, &enrolment, BPF_NOEXIST) &&
	    errno != EEXIST)
		return fail_errno("cannot enrol the SCTP associations of %s",
				  attachment->rules.cgroup);
	return OK;
}

static bool is_listed(const void *link_id, const void *context)
{
	const struct attachments *list = context;

	for (size_t i = 0; i < list->count; i++)
		if (list->entry[i].link_id == *(const __u32 *)link_id)
			return covers_sctp(&list->entry[i]);
	return false;
}

enum status enrolments_update(const struct instance *instance)
{
	struct attachments list = {};
	int map_fd;
	enum status status = map_open(instance->dir, MAP_ENROLMENTS, &map_fd);

	if (status || map_fd < 0)
		return status;
	status = attachments_open(&list, instance->dir);
	for (size_t i = 0; i < list.count && !status; i++)
		if (covers_sctp(&list.entry[i]))
			status = publish(map_fd, &list.entry[i], instance->meta.name);
	if (!status)
		map_keep_only(map_fd, is_listed, &list);
	attachments_close(&list);
	close_fd(&map_fd);
	return status;
}
