// SPDX-License-Identifier: GPL-2.0
#include "child.h"

#include <fcntl.h>
#include <grp.h>
#include <spawn.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "capabilities.h"

enum status child_find_user(struct child *child, const char *user)
{
	unsigned long id;

	child->user = getpwnam(user);
	if (!child->user && parse_number(user, (uid_t)-2, &id))
		child->user = getpwuid(id);
	return child->user ?
		       OK :
		       fail(BAD_INPUT, "there is no user '%s'; `getent passwd` lists them", user);
}

/* All but those of job control, which must stop this process along with the child. */
static sigset_t held_signals(void)
{
	sigset_t held;

	sigfillset(&held);
	sigdelset(&held, SIGTSTP);
	sigdelset(&held, SIGTTIN);
	sigdelset(&held, SIGTTOU);
	return held;
}

static void hold_signals(struct child *child)
{
	const struct sigaction standard = { .sa_handler = SIG_DFL };
	sigset_t held = held_signals();

	sigaction(SIGCHLD, &standard, &child->callers_sigchld);
	sigprocmask(SIG_BLOCK, &held, &child->callers_mask);
}

/* setuid() drops capabilities only on leaving user 0, and another user may hold some too. */
static bool become(const struct passwd *user)
{
	return !initgroups(user->pw_name, user->pw_gid) && !setgid(user->pw_gid) &&
	       !setuid(user->pw_uid) && capabilities_drop() &&
	       !setenv("HOME", user->pw_dir, true) && !setenv("USER", user->pw_name, true) &&
	       !setenv("LOGNAME", user->pw_name, true);
}

static _Noreturn void execute(const struct child *child)
{
	int exit_code = FAILED;

	if (!write_text(child->cgroup_procs, "0")) {
		error_record(errno, "cannot join a cgroup by %s", child->cgroup_procs);
	} else if (child->user && !become(child->user)) {
		error_record(errno, "cannot become %s", child->user->pw_name);
	} else {
		sigaction(SIGCHLD, &child->callers_sigchld, NULL);
		sigprocmask(SIG_SETMASK, &child->callers_mask, NULL);
		execvp(child->argv[0], child->argv);
		exit_code = errno == ENOENT ? EXIT_NOT_FOUND : EXIT_CANNOT_RUN;
		error_record(errno, "cannot run %s", child->argv[0]);
	}
	error_print();
	_exit(exit_code);
}

/*
 * The terminal signals the whole process group itself, but hangs up on the session's leader only.
 */
static bool is_ours_to_pass_on(const siginfo_t *signal)
{
	return signal->si_code <= 0 || (signal->si_signo == SIGHUP && getsid(0) == getpid());
}

enum status child_run(struct child *child, int *ending)
{
	sigset_t held = held_signals();
	siginfo_t signal;
	pid_t pid;

	hold_signals(child);
	pid = fork();
	if (pid < 0)
		return fail_errno("cannot start %s", child->argv[0]);
	if (!pid)
		execute(child);
	while (waitpid(pid, ending, WNOHANG) != pid)
		if (sigwaitinfo(&held, &signal) > 0 && is_ours_to_pass_on(&signal))
			kill(pid, signal.si_signo);
	return OK;
}

void child_end_alike(int ending)
{
	sigset_t fatal;

	if (WIFSIGNALED(ending)) {
		prctl(PR_SET_DUMPABLE, 0); /* our core would overwrite the child's */
		signal(WTERMSIG(ending), SIG_DFL);
		raise(WTERMSIG(ending));
		sigemptyset(&fatal);
		sigaddset(&fatal, WTERMSIG(ending));
		sigprocmask(SIG_UNBLOCK, &fatal, NULL);
	}
	exit(WIFSIGNALED(ending) ? 128 + WTERMSIG(ending) : WEXITSTATUS(ending));
}

bool child_ask(const char *const argv[], char *line, size_t size)
{
	int output = memfd_create("output", MFD_CLOEXEC), ending = -1;
	posix_spawn_file_actions_t actions;
	pid_t pid;

	posix_spawn_file_actions_init(&actions);
	posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
	posix_spawn_file_actions_addopen(&actions, STDERR_FILENO, "/dev/null", O_WRONLY, 0);
	if (!posix_spawnp(&pid, argv[0], &actions, NULL, (char *const *)argv, environ))
		waitpid(pid, &ending, 0);
	posix_spawn_file_actions_destroy(&actions);

	memset(line, 0, size);
	if (pread(output, line, size - 1, 0) > 0)
		*strchrnul(line, '\n') = '\0';
	close_fd(&output);
	return !ending;
}
