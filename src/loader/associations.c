// SPDX-License-Identifier: GPL-2.0
#include "associations.h"

#include <bpf/bpf.h>

void associations_each(const struct instance *instance, association_visitor *visit, void *context)
{
	int fd = instance->maps.fd[MAP_ASSOCIATIONS];
	struct association association;
	__u64 key = 0;

	/* The walk begins again whenever its last entry has gone, hence the bound. */
	for (int i = 0; i < MAX_ASSOCIATIONS && !bpf_map_get_next_key(fd, &key, &key); i++)
		if (!bpf_map_lookup_elem(fd, &key, &association) && association.choices.on)
			visit(key, association.choices.on, context);
}
