/* SPDX-License-Identifier: GPL-2.0 */
/* Other programs: one that is run for the caller as if directly, and those that we ask. */
#ifndef RTOR_BASE_CHILD_H
#define RTOR_BASE_CHILD_H

#include <pwd.h>
#include <signal.h>

#include "error.h"

/* As a shell has them. */
#define EXIT_CANNOT_RUN 126
#define EXIT_NOT_FOUND 127

struct child {
	char **argv;
	const struct passwd *user; /* NULL to stay root */
	const char *cgroup_procs;  /* the file to join a cgroup by */
	sigset_t callers_mask;
	struct sigaction callers_sigchld;
};

/* By name or by number. */
enum status child_find_user(struct child *child, const char *user);

/*
 * Runs it to its end, passing signals on; they stay blocked afterwards. *@ending is as from
 * waitpid().
 */
enum status child_run(struct child *child, int *ending);

/* Ends this process the same way. */
_Noreturn void child_end_alike(int ending);

/* Whether it succeeded. Keeps the first line of its output, and none of its complaints. */
bool child_ask(const char *const argv[], char *line, size_t size);

#endif
