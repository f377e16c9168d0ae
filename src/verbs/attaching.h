/* SPDX-License-Identifier: GPL-2.0 */
/* What `run` and `attach` have in common. */
#ifndef RTOR_VERBS_ATTACHING_H
#define RTOR_VERBS_ATTACHING_H

#include "verbs.h"

struct attaching {
	struct rules rules; /* the caller has named the cgroup */
	bool has_loaded;
	char no_hooks[REASON_SIZE]; /* why this kernel cannot make those that are asked for, or
				       empty */
};

/* Opens the instance, and settles the rules. With --thin or --dup, it loads rtor if need be. */
enum status attaching_prepare(struct attaching *attaching, const struct options *options,
			      struct instance *instance);

/* After a failure. */
void attaching_undo(const struct attaching *attaching, const char *dir);

#endif
