// SPDX-License-Identifier: GPL-2.0
#include "defaults.h"

#include <bpf/bpf.h>
#include <string.h>
#include <sys/socket.h>
#include <unistd.h>

#include "base/output.h"
#include "census.h"
#include "system/netns.h"
#include "system/pindir.h"

#define SYSCTL "/proc/sys/net/ipv4/tcp_congestion_control"
#define WATCH_PIN "defaults-watch"

struct algo_name default_algorithm(void)
{
	struct algo_name name = {};

	read_text(SYSCTL, name.text, sizeof(name.text));
	return name;
}

enum status defaults_watch(const char *dir, const struct object *object)
{
	struct bpf_link *link = bpf_program__attach(bpf_object__next_program(object->bpf, NULL));
	enum status status;

	/*
	 * Not every kernel can trace its own functions. Then what defaults_refresh() saw must do.
	 */
	if (!link)
		return OK;
	status = defaults_unwatch(dir) ?: pin_create(dir, WATCH_PIN, bpf_link__fd(link));
	bpf_link__destroy(link);
	return status;
}

enum status defaults_unwatch(const char *dir)
{
	return pin_remove(dir, WATCH_PIN);
}

struct job {
	const struct registry *registry;
	int earlier_fd;		/* the map rtor_defaults */
	struct algo_name first; /* the default of the first namespace visited, once restored */
	unsigned int count;
};

static enum status refresh_here(ino_t inode, void *context)
{
	const struct job *job = context;
	const struct algo_name now = default_algorithm();

	if (!registry_has(job->registry, now.text))
		bpf_map_update_elem(job->earlier_fd, &(__u64){ netns_cookie() }, now.text, BPF_ANY);
	else if (registry_current(job->registry, now.text) && !write_text(SYSCTL, now.text))
		return fail_errno("cannot renew the default algorithm of net:[%lu]", inode);
	return OK;
}

enum status defaults_refresh(const struct registry *registry, const struct maps *maps)
{
	struct job job = { .registry = registry, .earlier_fd = maps->fd[MAP_DEFAULTS] };

	return netns_each(refresh_here, &job);
}

static struct algo_name earlier_default(int map_fd)
{
	struct algo_name name = {};

	bpf_map_lookup_elem(map_fd, &(__u64){ netns_cookie() }, name.text);
	return name;
}

static enum status restore_here(ino_t inode, void *context)
{
	struct job *job = context;
	struct algo_name now = default_algorithm();

	if (registry_has(job->registry, now.text)) {
		/* One that inherited ours has no earlier default, and follows the host. */
		const struct algo_name choices[] = {
			earlier_default(job->earlier_fd), job->first, { "cubic" }, { "reno" }
		};
		const struct algo_name *choice = choices;

		while (!*choice->text || !write_text(SYSCTL, choice->text))
			if (++choice == choices + ARRAY_SIZE(choices))
				return fail_errno(
					"cannot restore the default algorithm of net:[%lu]", inode);
		now = *choice;
		job->count++;
	}
	if (!*job->first.text)
		job->first = now;
	return OK;
}

enum status defaults_restore(const struct registry *registry, const struct maps *maps,
			     unsigned int *count)
{
	struct job job = { .registry = registry, .earlier_fd = maps->fd[MAP_DEFAULTS] };
	enum status status = registry->count ? netns_each(restore_here, &job) : OK;

	*count = job.count;
	return status;
}

struct tally {
	const char *instance_name;
	unsigned int *count;
};

static enum status count_here(ino_t inode, void *context)
{
	const struct tally *tally = context;
	const enum algo_id id = algo_find(tally->instance_name, default_algorithm().text);

	(void)inode;
	if (id < ALGO_COUNT)
		tally->count[id]++;
	return OK;
}

enum status defaults_count(const char *instance_name, unsigned int count[ALGO_COUNT])
{
	memset(count, 0, ALGO_COUNT * sizeof(*count));
	return netns_each(count_here, &(struct tally){ instance_name, count });
}

/* Of all namespaces; 0 if the kernel will not tell. */
enum status defaults_check_reach(const char *instance_name, bool all)
{
	const char *blinder = all ? netns_blinder() : NULL;
	unsigned int count[ALGO_COUNT], visible = 0, total;
	struct object census = {};
	enum status status = defaults_count(instance_name, count);

	for_each(namespaces, count)
		visible += *namespaces;
	if (!status && visible && access(SYSCTL, W_OK))
		return fail(
			NOT_PERMITTED,
			"a network namespace has %s as its default algorithm, which cannot be changed from here (%s); make /proc/sys writable",
			instance_name, strerror(errno));
	total = blinder ? census_defaults(&census, instance_name) : 0;
	object_close(&census);
	if (!status && total > visible)
		return fail(
			NOT_PERMITTED,
			"%u network namespace%s out of sight would keep %s as the default algorithm; run this with %s",
			total - visible, plural(total - visible), instance_name, blinder);
	return status;
}
