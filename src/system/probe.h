/* SPDX-License-Identifier: GPL-2.0 */
/* What the running kernel offers. All that can be probed is; only one fix cannot. */
#ifndef RTOR_SYSTEM_PROBE_H
#define RTOR_SYSTEM_PROBE_H

#include <bpf/btf.h>

#include "base/error.h"

struct kernel {
	struct btf *btf;
	unsigned int interface; /* of congestion control; see bpf/kernel/base.h */
};

enum status probe_privileges(void);

/* Fails, naming the cause, on a kernel that cannot run rtor. */
enum status probe_kernel(struct kernel *kernel);
void kernel_free(struct kernel *kernel);

/* Looks in the kernel itself and, unless it is NULL, in @module. */
bool kernel_has_function(const struct kernel *kernel, const char *module, const char *name);

const char *kernel_release(void);
unsigned int kernel_hz(void);

/*
 * Whether a tail loss probe allows for the socket's own least RTO, by which the bpf engine steers
 * it, and not for a constant. That came with commit 1c2709cfff1d, which left no trace in BTF.
 */
bool kernel_probe_heeds_rto_min(void);

/* Whether a congestion control of this name is registered. */
bool kernel_has_algorithm(const char *name);

/* Has the kernel load the module of a congestion control, as any privileged socket may. */
void kernel_request_algorithm(const char *name);

void kernel_request_module(const char *name);
bool kernel_module_installed(const char *name);

#endif
