// SPDX-License-Identifier: GPL-2.0
#include "scope.h"

#include <fcntl.h>
#include <ftw.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/lock.h"
#include "loader/hooks.h"
#include "loader/watcher.h"
#include "system/cgroup.h"

static enum status name_scope(char name[CGROUP_NAME_SIZE])
{
	enum status status = cgroup_of_process("self", name);
	size_t length = strcmp(name, "/") == 0 ? 0 : strlen(name);
	unsigned int unique = 0; /* pids repeat across namespaces, and daemons outlive them */

	if (status)
		return status;
	if (getrandom(&unique, sizeof(unique), GRND_INSECURE) < 0)
		return fail_errno("cannot name a cgroup");
	if (snprintf(name + length, CGROUP_NAME_SIZE - length, "/rtor-run-%08x", unique) >=
	    (int)(CGROUP_NAME_SIZE - length))
		return fail(
			FAILED,
			"the name of this process's cgroup is too long; use `rtor attach` higher up");
	return OK;
}

static int open_events(const struct scope *scope)
{
	return open(path_join(scope->path.text, "cgroup.events").text, O_RDONLY | O_CLOEXEC);
}

static bool is_populated(int events_fd)
{
	char text[256] = "";

	return pread(events_fd, text, sizeof(text) - 1, 0) > 0 && strstr(text, "populated 1");
}

static int remove_if_directory(const char *path, const struct stat *file, int type,
			       struct FTW *place)
{
	(void)file, (void)place;
	return type == FTW_DP ? rmdir(path) : 0;
}

bool scope_is_empty(const struct scope *scope)
{
	int events_fd = open_events(scope);
	const bool is_empty = !is_populated(events_fd);

	close_fd(&events_fd);
	return is_empty;
}

/* While we hold the lock, the janitor is not in the middle of a change. */
void scope_remove(const struct scope *scope)
{
	struct instance instance = INSTANCE_AT(scope->pin_dir);
	unsigned int detached = 0;

	lock_try(scope->pin_dir);
	if (!instance_find(&instance) && instance_loaded(&instance) &&
	    !detach_cgroup(&instance, scope->name, &detached) && detached && scope->wants_hooks)
		hooks_follow_attachments(&instance);
	instance_close(&instance);
	nftw(scope->path.text, remove_if_directory, 8, FTW_DEPTH | FTW_PHYS);
	if (scope->janitor > 0 && !kill(scope->janitor, SIGKILL))
		waitpid(scope->janitor, NULL, 0);
	lock_release();
}

/* Watches meanwhile, for as long as that can go on. */
static void await(struct pollfd event, struct watcher *watcher, bool *is_watching)
{
	if (*is_watching && !watcher_run(watcher, event))
		return;
	if (*is_watching)
		watcher_close(watcher);
	*is_watching = false;
	error_forget();
	poll(&event, 1, -1);
}

/* @lifeline reads as ended once no process of ours is left outside the cgroup. */
static _Noreturn void be_janitor(const struct scope *scope, int lifeline)
{
	struct watcher watcher = { .dir = scope->pin_dir };
	const int nowhere = open("/dev/null", O_WRONLY);
	struct pollfd events = { .events = POLLPRI };
	bool is_watching = false;
	sigset_t all;

	/* Hold nothing of the caller's open beyond our parent's end: a pipe's reader would wait. */
	setsid();
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_NAME, "rtor-janitor");
	lock_disown();
	dup2(lifeline, STDIN_FILENO);
	dup2(nowhere, STDOUT_FILENO);
	close_range(STDERR_FILENO + 1, ~0U, 0);
	if (scope->wants_hooks) {
		const enum status status = watcher_open(&watcher);

		if (status && status != NOT_LOADED)
			error_print();
		if (status)
			watcher_close(&watcher);
		is_watching = !status;
	}
	await((struct pollfd){ .fd = STDIN_FILENO, .events = POLLIN }, &watcher, &is_watching);
	dup2(STDOUT_FILENO, STDERR_FILENO);
	events.fd = open_events(scope);
	while (is_populated(events.fd))
		await(events, &watcher, &is_watching);
	scope_remove(scope);
	_exit(0);
}

enum status scope_create(struct scope *scope)
{
	enum status status = name_scope(scope->name) ?: cgroup_path(scope->name, &scope->path);
	int lifeline[2];

	if (status)
		return status;
	fflush(stdout);
	scope->janitor = pipe2(lifeline, O_CLOEXEC) ? -1 : fork();
	if (scope->janitor < 0)
		return fail_errno("cannot start a process");
	if (!scope->janitor)
		be_janitor(scope, lifeline[0]);
	return mkdir(scope->path.text, 0755) ?
		       fail_errno("cannot make the cgroup %s", scope->path.text) :
		       OK;
}
