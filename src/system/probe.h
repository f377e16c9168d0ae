/* SPDX-License-Identifier: GPL-2.0 */
/* What the running kernel offers. Everything is probed; no version number is trusted. */
#ifndef RTOR_SYSTEM_PROBE_H
#define RTOR_SYSTEM_PROBE_H

#include <bpf/btf.h>

#include "base/error.h"

struct kernel {
	struct btf *btf;

	/* For congestion control: "_older", "" or "_newer". See bpf/kernel/tcp.h. */
	const char *interface;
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
