/* SPDX-License-Identifier: GPL-2.0 */
/* One embedded BPF object, on its way through the verifier. */
#ifndef RTOR_LOADER_OBJECT_H
#define RTOR_LOADER_OBJECT_H

#include <bpf/libbpf.h>

#include "images.h"
#include "maps.h"
#include "settings/algo.h"
#include "system/probe.h"

struct object {
	struct bpf_object *bpf;
	char *elf; /* libbpf reads from it until the object is closed */

	/* After a failed load, the cause, if it is one of these. */
	char refused_kfunc[64];
	char missing_hook[64];
};

enum status object_open(struct object *object, const struct image *image,
			const char *instance_name);

/* What an image that defines algorithms is to be loaded as. */
struct choice {
	enum algo_id algo;
	bool has_module;
	const char *pin_dir;
};

enum status object_open_algo(struct object *object, const struct image *image,
			     const char *instance_name, const struct choice *choice);

enum status object_set_constants(struct object *object, const char *section, const void *value,
				 size_t size);

/* The first kernel function that the object calls and neither the kernel nor @module has. */
const char *object_missing_function(const struct object *object, const struct kernel *kernel,
				    const char *module);

/* Loads it, using those of @maps that are open and creating the rest. Nothing is attached. */
enum status object_load(struct object *object, struct maps *maps);

/* Runs the one program of a loaded object, and reads its one variable. */
bool object_ask(const struct object *object, __u64 question, void *answer, size_t size);

void object_close(struct object *object);

#endif
