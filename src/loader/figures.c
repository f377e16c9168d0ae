// SPDX-License-Identifier: GPL-2.0
#include "figures.h"

#include <bpf/bpf.h>
#include <time.h>

#include "system/objects.h"

static enum status put_blank(const struct instance *instance, const struct rules *rules,
			     struct batch_key key, __u64 condition)
{
	struct figures blank = {};
	struct timespec now;

	clock_gettime(CLOCK_MONOTONIC, &now);
	blank.epoch = now.tv_nsec + 1;
	if (bpf_map_update_elem(instance->maps.fd[MAP_FIGURES], &key, &blank, condition) &&
	    errno != EEXIST && errno != ENOENT)
		return fail_errno("cannot keep figures for %s", rules->cgroup);
	return OK;
}

enum status figures_provide(const struct instance *instance, const struct rules *rules)
{
	const int groups = rules_control_share(rules) ? GROUPS : 1;
	enum status status = OK;

	if (figures_exist(instance, rules))
		return OK;
	for (int i = 0; i < groups * BATCHES && !status; i++)
		status = put_blank(instance, rules,
				   (struct batch_key){ rules->id, i / BATCHES, i % BATCHES },
				   BPF_NOEXIST);
	return status;
}

bool figures_exist(const struct instance *instance, const struct rules *rules)
{
	const struct batch_key last = { rules->id, !!rules_control_share(rules), BATCHES - 1 };
	struct figures figures;

	return !bpf_map_lookup_elem(instance->maps.fd[MAP_FIGURES], &last, &figures);
}

static bool is_wanted(const void *key, const void *context)
{
	const struct attachments *list = context;

	for_count(attachment, list->entry, list->count)
		if (attachment->rules.id == ((const struct batch_key *)key)->attachment)
			return true;
	return false;
}

void figures_keep_only(const struct instance *instance, const struct attachments *list)
{
	map_keep_only(instance->maps.fd[MAP_FIGURES], is_wanted, list);
}

enum status figures_read(const struct instance *instance, const struct rules *rules,
			 struct groups *groups, bool reset)
{
	enum status status = OK;

	for (int i = 0; i < GROUPS * BATCHES && !status; i++) {
		const struct batch_key key = { rules->id, i / BATCHES, i % BATCHES };
		struct figures *batch = &groups->batch[key.group][key.batch];

		if (bpf_map_lookup_elem(instance->maps.fd[MAP_FIGURES], &key, batch))
			*batch = (struct figures){};
		else if (reset)
			status = put_blank(instance, rules, key, BPF_EXIST);
	}
	return status;
}
