// SPDX-License-Identifier: GPL-2.0
#include "process.h"

#include <err.h>
#include <fcntl.h>
#include <signal.h>
#include <stdarg.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/pidfd.h>
#include <sys/wait.h>
#include <unistd.h>

/* Several processes may share it, so each write must go to its end. */
static FILE *file_in_memory(void)
{
	int fd = memfd_create("output", MFD_CLOEXEC);

	if (fd < 0 || fcntl(fd, F_SETFL, O_APPEND))
		err(1, "make a file in memory");
	return fdopen(fd, "r");
}

static const char *errors_so_far(const struct process *process)
{
	static char text[8192];
	ssize_t length = pread(fileno(process->errors), text, sizeof(text) - 1, 0);

	text[length < 0 ? 0 : length] = '\0';
	return text;
}

void process_fail(struct process *process, const char *reason)
{
	errx(1, "%s: %s\n%s", process->command, reason, errors_so_far(process));
}

static void on_end(struct watcher *watcher)
{
	struct process *process = (struct process *)watcher;
	int status;

	if (waitpid(process->pid, &status, 0) < 0 ||
	    (status && !(WIFSIGNALED(status) && WTERMSIG(status) == SIGTERM)))
		process_fail(process, "it failed");
	epoll_ctl(process->lab->epoll, EPOLL_CTL_DEL, process->pidfd, NULL);
	process->has_ended = true;
}

static void become(const struct process *process, enum side side)
{
	char line[sizeof(process->command) + sizeof("exec ")];

	netns_enter(&process->lab->netns[side]);
	dup2(fileno(process->output), STDOUT_FILENO);
	dup2(fileno(process->errors), STDERR_FILENO);
	snprintf(line, sizeof(line), "exec %s", process->command);
	execl("/bin/sh", "sh", "-c", line, NULL);
	err(1, "run a shell");
}

void process_start(struct process *process, struct lab *lab, enum side side, const char *format,
		   ...)
{
	struct epoll_event event = { EPOLLIN, { process } };
	va_list arguments;

	*process = (struct process){
		{ on_end }, lab, .output = file_in_memory(), .errors = file_in_memory()
	};
	va_start(arguments, format);
	vsnprintf(process->command, sizeof(process->command), format, arguments);
	va_end(arguments);

	process->pid = fork();
	if (!process->pid)
		become(process, side);
	process->pidfd = pidfd_open(process->pid, 0);
	if (process->pidfd < 0 || epoll_ctl(lab->epoll, EPOLL_CTL_ADD, process->pidfd, &event))
		err(1, "start %s", process->command);
}

void process_await_words(struct process *process, const char *words)
{
	while (!strstr(errors_so_far(process), words)) {
		if (process->has_ended)
			process_fail(process, "it ended too soon");
		lab_run(process->lab, 500);
	}
}

void process_await_end(struct process *process)
{
	while (!process->has_ended)
		lab_step(process->lab, now_ns() + 10 * SECOND);
	rewind(process->output);
}

void process_stop(struct process *process)
{
	if (process->has_ended)
		process_fail(process, "it ended too soon");
	kill(process->pid, SIGTERM);
	process_await_end(process);
}

void process_close(struct process *process)
{
	close(process->pidfd);
	fclose(process->output);
	fclose(process->errors);
}
