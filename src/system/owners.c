// SPDX-License-Identifier: GPL-2.0
#include "owners.h"

#include <glob.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/util.h"

#define LINK_PREFIX "socket:["

static int by_socket(const void *first, const void *second)
{
	const struct owner *a = first, *b = second;

	return (a->socket > b->socket) - (a->socket < b->socket);
}

void owners_list(struct owners *owners)
{
	glob_t links = {};

	*owners = (struct owners){};
	glob("/proc/[0-9]*/fd/*", GLOB_NOSORT, NULL, &links);
	for_count(link, links.gl_pathv, links.gl_pathc) {
		char target[32] = "";
		struct owner *owner;

		if (readlink(*link, target, sizeof(target) - 1) < 0 ||
		    !has_prefix(target, LINK_PREFIX))
			continue;
		owner = append(owners->entry, owners->count);
		if (owner)
			*owner =
				(struct owner){ strtoul(target + strlen(LINK_PREFIX), NULL, 10),
						(pid_t)strtol(*link + strlen("/proc/"), NULL, 10) };
	}
	globfree(&links);
	if (owners->count)
		qsort(owners->entry, owners->count, sizeof(*owners->entry), by_socket);
}

pid_t owner_of(const struct owners *owners, ino_t socket)
{
	const struct owner *found =
		owners->count ? bsearch(&(struct owner){ .socket = socket }, owners->entry,
					owners->count, sizeof(*owners->entry), by_socket) :
				NULL;

	return found ? found->pid : 0;
}
