// SPDX-License-Identifier: GPL-2.0
/*
 * The command runs in a cgroup of its own beneath the caller's, whose limits therefore still hold.
 * A janitor process removes that cgroup if we cannot: when the command leaves a daemon in it, which
 * stays enrolled, or when we are killed.
 */
#include <fcntl.h>
#include <ftw.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/prctl.h>
#include <sys/random.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include "base/child.h"
#include "base/lock.h"
#include "loader/attach.h"
#include "loader/stats.h"
#include "report/redundancy.h"
#include "system/cgroup.h"
#include "verbs.h"

struct scope {
	const struct instance *instance;
	const char *name;
	struct path path;
	__u32 program_id; /* that enrols its connections */
	bool sctp;
	__u64 associations; /* that had been enrolled before */
};

static enum status name_scope(char name[CGROUP_NAME_SIZE])
{
	enum status status = cgroup_of_process("self", name);
	size_t length = strcmp(name, "/") == 0 ? 0 : strlen(name);
	unsigned int unique =
		0; /* process ids repeat across namespaces, and daemons outlive them */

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

static void remove_scope(const struct scope *scope)
{
	if (!lock_take())
		detach_cgroup(scope->instance, scope->name, NULL);
	lock_release();
	nftw(scope->path.text, remove_if_directory, 8, FTW_DEPTH | FTW_PHYS);
}

/* @lifeline reads as ended once no process of ours is left outside the cgroup. */
static _Noreturn void be_janitor(const struct scope *scope, int lifeline)
{
	struct pollfd events = { .events = POLLPRI };
	sigset_t all;
	char byte;

	/* Hold nothing of the caller's open: a pipe's reader would wait for us. */
	setsid();
	sigfillset(&all);
	sigprocmask(SIG_BLOCK, &all, NULL);
	prctl(PR_SET_NAME, "rtor-janitor");
	dup2(lifeline, STDIN_FILENO);
	close_range(STDIN_FILENO + 1, ~0U, 0);
	while (read(STDIN_FILENO, &byte, 1) > 0)
		;
	events.fd = open_events(scope);
	while (is_populated(events.fd))
		poll(&events, 1, -1);
	remove_scope(scope);
	_exit(0);
}

static enum status start_janitor(const struct scope *scope, pid_t *janitor)
{
	int lifeline[2];

	*janitor = pipe2(lifeline, O_CLOEXEC) ? -1 : fork();
	if (*janitor < 0)
		return fail_errno("cannot start a process");
	if (!*janitor)
		be_janitor(scope, lifeline[0]);
	return OK;
}

/* SCTP's programs count for all attachments together. */
static __u64 associations_enrolled(const char *dir)
{
	struct instance instance = INSTANCE_AT(dir);
	__u64 totals[RTOR_COUNTER_COUNT] = {};

	if (instance_open(&instance) || stats_read(&instance, totals, false))
		error_forget();
	instance_close(&instance);
	return totals[RTOR_SCTP_ENROLLED];
}

static void warn_if_idle(const struct scope *scope, int ending)
{
	if (WIFEXITED(ending) &&
	    (WEXITSTATUS(ending) == EXIT_CANNOT_RUN || WEXITSTATUS(ending) == EXIT_NOT_FOUND))
		return;
	if (attachment_never_enrolled(scope->program_id) &&
	    (!scope->sctp || associations_enrolled(scope->instance->dir) == scope->associations))
		fputs("rtor: the command ended with no connection enrolled. If it made any, they missed --port or --to, chose an algorithm of their own, or were made in another cgroup, as a container's are; `rtor attach --pid` covers one of those.\n",
		      stderr);
}

/* Unless a daemon is left in it, so that nothing remains by the time we have exited. */
static void remove_scope_if_empty(const struct scope *scope, pid_t janitor, int ending)
{
	int events_fd = open_events(scope);

	if (!is_populated(events_fd)) {
		warn_if_idle(scope, ending);
		remove_scope(scope);
		kill(janitor, SIGKILL);
		waitpid(janitor, NULL, 0);
	}
	close_fd(&events_fd);
}

enum status verb_run(const struct options *options, struct instance *instance)
{
	struct child child = { .argv = options->args };
	struct rules rules = options->rules;
	struct scope scope = { .instance = instance, .name = rules.cgroup, .sctp = rules.sctp };
	enum status status = options->user ? child_find_user(&child, options->user) : OK;
	struct path procs;
	pid_t janitor = 0;
	int ending = 0;

	rules.origin = ORIGIN_RUN;
	status = status ?: instance_open(instance);
	status = status ?: name_scope(rules.cgroup);
	status = status ?: cgroup_path(scope.name, &scope.path);
	status = status ?: start_janitor(&scope, &janitor);
	if (status)
		return status;

	if (mkdir(scope.path.text, 0755))
		status = fail_errno("cannot make the cgroup %s", scope.path.text);
	status = status ?: attach(instance, &rules, options->algo);
	if (!status) {
		scope.program_id = attachment_program(instance->dir, scope.name);
		scope.associations = associations_enrolled(instance->dir);
		redundancy_print_notice(instance, rules.algo);
	}

	/* The command may run for months, and must keep neither the maps nor others waiting. */
	instance_close(instance);
	lock_release();

	procs = path_join(scope.path.text, "cgroup.procs");
	child.cgroup_procs = procs.text;
	status = status ?: child_run(&child, &ending);
	remove_scope_if_empty(&scope, janitor, ending);
	if (!status)
		child_end_alike(ending);
	return status;
}
