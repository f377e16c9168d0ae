// SPDX-License-Identifier: GPL-2.0
#include <signal.h>
#include <stdio.h>
#include <sys/signalfd.h>

#include "loader/watcher.h"
#include "verbs.h"

/* A signal ends it between two changes, and never in the middle of one. */
enum status verb_watch(const struct options *options, struct instance *instance)
{
	struct watcher watcher = { .dir = instance->dir, .tells_changes = true };
	struct pollfd ending = { .events = POLLIN };
	enum status status;
	sigset_t signals;

	(void)options;
	sigemptyset(&signals);
	sigaddset(&signals, SIGINT);
	sigaddset(&signals, SIGTERM);
	sigprocmask(SIG_BLOCK, &signals, NULL);
	ending.fd = signalfd(-1, &signals, SFD_CLOEXEC);
	if (ending.fd < 0)
		return fail_errno("cannot wait for signals");

	status = watcher_open(&watcher);
	if (!status) {
		watcher_announce(&watcher);
		printf("Watching the hooks of %s.\n", instance->dir);
		fflush(stdout);
		status = watcher_run(&watcher, ending);
	}
	watcher_close(&watcher);
	close_fd(&ending.fd);
	return status;
}
