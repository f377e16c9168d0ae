/* SPDX-License-Identifier: GPL-2.0 */
/* What a new attachment finds in its cgroup: processes, their namespaces, and live connections. */
#ifndef RTOR_LOADER_RESIDENTS_H
#define RTOR_LOADER_RESIDENTS_H

#include "attach.h"

struct residents {
	struct outcome live;
	bool are_unknown; /* the kernel has refused the iterator, so all are as they were */

	/* A default algorithm of their namespaces that the attachment does not keep; or empty. */
	struct algo_name other_base;
};

/*
 * Enrols the live connections for which that is safe. With @expects, it also notes a need for each
 * device that the processes are likely to leave by.
 */
void residents_meet(struct residents *residents, struct instance *instance,
		    const struct attachment *attachment, bool expects);

/* Whether these rules replace the algorithm of that name with another base, or leave it alone. */
bool rules_lose_base(const struct rules *rules, const char *instance_name, const char *algo);

#endif
