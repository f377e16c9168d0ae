/* SPDX-License-Identifier: GPL-2.0 */
/* What the running kernel offers. Everything is probed; no version number is trusted. */
#ifndef RTOR_PROBE_H
#define RTOR_PROBE_H

#include <bpf/btf.h>

#include "error.h"

struct kernel {
	struct btf *btf;
	const char
		*interface; /* for congestion control: "_older", "" or "_newer"; see bpf/kernel.h */
};

enum status probe_privileges(void);

/* Fails, naming the cause, on a kernel that cannot run rtor. */
enum status probe_kernel(struct kernel *kernel);
void kernel_free(struct kernel *kernel);

/* Looks in the kernel itself and, unless it is NULL, in @module. */
bool kernel_has_function(const struct kernel *kernel, const char *module, const char *name);

const char *kernel_release(void);
unsigned int kernel_hz(void);

/* Whether a congestion control of this name is registered. */
bool kernel_has_algorithm(const char *name);

/* Has the kernel load the module of a congestion control, as any privileged socket may. */
void kernel_request_algorithm(const char *name);

void kernel_request_module(const char *name);

#endif
