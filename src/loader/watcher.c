// SPDX-License-Identifier: GPL-2.0
#include "watcher.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <signal.h>
#include <stdlib.h>
#include <sys/inotify.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/lock.h"
#include "system/changes.h"

/* A device comes with a burst of changes, and is seldom ready before the last. */
#define BURST_US 50000

static int ignore(void *context, void *data, size_t size)
{
	(void)context, (void)data, (void)size;
	return 0;
}

static struct watched *find(const struct watcher *watcher, __u32 netns)
{
	for_count(site, watcher->site, watcher->sites)
		if (site->netns == netns)
			return site;
	return NULL;
}

static bool is_due(const struct site *site, void *watcher)
{
	struct watched *known = find(watcher, site->netns);
	const bool has_changed = !known || known->is_due;

	if (known)
		known->is_due = false;
	return has_changed || site->has_open_need;
}

/* Before it is settled, so that no change can fall between the two. */
static void subscribe(const struct site *site, const char *path, void *context)
{
	struct watcher *watcher = context;
	struct watched *known = find(watcher, site->netns) ?: append(watcher->site, watcher->sites);

	if (known && (!known->netns || known->id == CHANGES_ANYWHERE))
		*known = (struct watched){ site->netns, changes_subscribe(path), false };
}

static void note_change(int id, void *context)
{
	const struct watcher *watcher = context;

	for_count(site, watcher->site, watcher->sites)
		site->is_due |= id == CHANGES_ANYWHERE || id == site->id;
}

static void drop_forgotten(struct watcher *watcher, const struct demand *demand)
{
	for (size_t i = watcher->sites; i--;)
		if (!demand_site(demand, watcher->site[i].netns))
			watcher->site[i] = watcher->site[--watcher->sites];
}

static enum status open_instance(struct watcher *watcher, struct instance *instance)
{
	struct bpf_map_info meta = {};
	enum status status = instance_open(instance);

	if (!status && get_info(instance->meta_fd, &meta))
		watcher->meta_id = watcher->meta_id ?: meta.id;
	if (watcher->meta_id &&
	    (status == NOT_LOADED || (!status && meta.id != watcher->meta_id))) {
		error_forget();
		return fail(NOT_LOADED, "rtor has been unloaded from %s", watcher->dir);
	}
	if (!status && !instance_is_of_this_build(instance))
		return fail(
			FAILED,
			"the loaded programs are not this binary's; run `rtor reload`, and then watch with the same binary");
	return status;
}

/* What goes wrong in one namespace is told, and is no reason to stop. */
static enum status settle_due(struct watcher *watcher)
{
	struct instance instance = INSTANCE_AT(watcher->dir);
	struct demand demand = {};
	enum status status;

	ring_buffer__consume(watcher->bell);
	changes_read(watcher->changes_fd, note_change, watcher);
	status = open_instance(watcher, &instance) ?: demand_read(&demand, &instance);
	if (!status) {
		drop_forgotten(watcher, &demand);
		if (settle_sites(&watcher->settler, &instance, &demand) &&
		    watcher->settler.failures)
			fprintf(watcher->settler.failures, "rtor: %s\n", error_message());
		error_forget();
	}
	demand_free(&demand);
	instance_close(&instance);
	return status;
}

/* Neither a full pipe nor a terminal's ^Z may stop us while we hold the lock. */
static enum status look(struct watcher *watcher)
{
	char *text = NULL;
	size_t size;
	FILE *told = open_memstream(&text, &size);
	sigset_t stop, before;
	enum status status;

	sigemptyset(&stop);
	sigaddset(&stop, SIGTSTP);
	sigprocmask(SIG_BLOCK, &stop, &before);
	watcher->settler.failures = told;
	watcher->settler.changes = watcher->tells_changes ? told : NULL;
	lock_try(watcher->dir);
	status = settle_due(watcher);
	lock_release();
	sigprocmask(SIG_SETMASK, &before, NULL);
	if (told && !fclose(told))
		fputs(text, stderr);
	free(text);
	return status;
}

enum status watcher_open(struct watcher *watcher)
{
	struct instance instance = INSTANCE_AT(watcher->dir);
	enum status status;

	watcher->changes_fd = watcher->bell_fd = watcher->presence_fd = -1;
	watcher->settler.is_due = is_due;
	watcher->settler.on_found = subscribe;
	watcher->settler.context = watcher;
	watcher->pins_fd = inotify_init1(IN_CLOEXEC | IN_NONBLOCK);

	lock_try(watcher->dir);
	status = open_instance(watcher, &instance) ?: changes_open(&watcher->changes_fd);
	status = status ?: map_open(watcher->dir, MAP_BELL, &watcher->bell_fd);
	lock_release();
	instance_close(&instance);
	if (status)
		return status;
	watcher->bell = ring_buffer__new(watcher->bell_fd, ignore, NULL, NULL);
	if (!watcher->bell ||
	    inotify_add_watch(watcher->pins_fd, watcher->dir, IN_ATTRIB | IN_DELETE) < 0)
		return fail_errno("cannot watch %s", watcher->dir);
	return look(watcher);
}

static bool any_is_due(const struct watcher *watcher)
{
	for_count(site, watcher->site, watcher->sites)
		if (site->is_due)
			return true;
	return false;
}

enum status watcher_run(struct watcher *watcher, struct pollfd until)
{
	struct pollfd fds[] = { until,
				{ .fd = watcher->bell_fd, .events = POLLIN },
				{ .fd = watcher->pins_fd, .events = POLLIN },
				{ .fd = watcher->changes_fd, .events = POLLIN } };
	const struct pollfd *bell = &fds[1], *pins = &fds[2];
	enum status status = OK;
	char events[4096];

	while (!status) {
		if (poll(fds, ARRAY_SIZE(fds), -1) < 0 && errno != EINTR)
			return fail_errno("cannot wait for events");
		if (fds->revents)
			return OK;
		while (read(watcher->pins_fd, events, sizeof(events)) > 0)
			;
		changes_read(watcher->changes_fd, note_change, watcher);
		if (!bell->revents && !pins->revents && !any_is_due(watcher))
			continue;
		if (!bell->revents)
			usleep(BURST_US);
		status = look(watcher);
	}
	return status;
}

void watcher_close(struct watcher *watcher)
{
	ring_buffer__free(watcher->bell);
	close_fd(&watcher->bell_fd);
	close_fd(&watcher->changes_fd);
	close_fd(&watcher->pins_fd);
	close_fd(&watcher->presence_fd);
	settler_close(&watcher->settler);
	free(watcher->site);
}

/* Any container that has the pins sees this lock, and it ends with its holder. */
void watcher_announce(struct watcher *watcher)
{
	watcher->presence_fd = open(watcher->dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	fcntl(watcher->presence_fd, F_OFD_SETLK, &(struct flock){ .l_type = F_RDLCK });
}

bool is_watched(const char *dir)
{
	int fd = open(dir, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	struct flock lock = { .l_type = F_WRLCK };
	bool is_held = !fcntl(fd, F_OFD_GETLK, &lock) && lock.l_type != F_UNLCK;

	close_fd(&fd);
	return is_held;
}

void watcher_nudge(const char *dir)
{
	utimensat(AT_FDCWD, dir, NULL, 0);
}
