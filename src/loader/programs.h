/* SPDX-License-Identifier: GPL-2.0 */
/* All of the BPF programs of this binary, verified by the kernel but not yet in use. */
#ifndef RTOR_LOADER_PROGRAMS_H
#define RTOR_LOADER_PROGRAMS_H

#include <internal/hook.h>

#include "object.h"
#include "settings/engine.h"

struct programs {
	const char *pin_dir;		/* set by the caller, unless they are only tried */
	enum engine engine;		/* set by the caller; loading settles ENGINE_AUTO */
	struct object algo[ALGO_COUNT]; /* .bpf is NULL for one that has none */
	char unavailable[ALGO_COUNT][REASON_SIZE]; /* why one is, or empty */
	bool is_untried[ALGO_COUNT]; /* its base is in a module that was not to be loaded */
	struct object defaults;	     /* .bpf is NULL on a kernel without fentry */
	bool wants_sctp;	     /* set by the caller */
	struct object sctp;
};

/* With @load_modules, the modules that it can use are loaded first. */
enum status programs_load(struct programs *programs, const char *instance_name, struct maps *maps,
			  bool load_modules);

/* The struct_ops map of an algorithm; NULL if it is unavailable. */
const struct bpf_map *programs_ops(const struct programs *programs, enum algo_id id);
void programs_close(struct programs *programs);

#endif
