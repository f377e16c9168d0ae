/* SPDX-License-Identifier: GPL-2.0 */
/* A shell command at one end of the lab. Any failure ends the benchmark, with what it has said. */
#ifndef RTOR_BENCH_PROCESS_H
#define RTOR_BENCH_PROCESS_H

#include <stdio.h>

#include "lab/lab.h"

struct process {
	struct watcher watcher;
	struct lab *lab;
	char command[256];
	pid_t pid;
	int pidfd;
	bool has_ended;
	FILE *output, *errors; /* in memory */
};

__attribute__((format(printf, 4, 5))) void process_start(struct process *process, struct lab *lab,
							 enum side side, const char *format, ...);

/* Each of these three runs the lab meanwhile. The first waits for @words among the errors. */
void process_await_words(struct process *process, const char *words);
void process_await_end(struct process *process);
void process_stop(struct process *process);

_Noreturn void process_fail(struct process *process, const char *reason);
void process_close(struct process *process);

#endif
