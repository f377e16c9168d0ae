// SPDX-License-Identifier: GPL-2.0
#include "census.h"

static __u32 ask(struct object *census, const char *instance_name, __u32 question, __u32 in_doubt)
{
	struct maps none = MAPS_CLOSED;
	__u32 answer;

	if (!census->bpf && (object_open(census, image_find("observe/census"), instance_name) ||
			     object_load(census, &none))) {
		error_forget();
		object_close(census);
		return in_doubt;
	}
	return object_ask(census, question, &answer, sizeof(answer)) ? answer : in_doubt;
}

unsigned int census_defaults(struct object *census, const char *instance_name)
{
	return ask(census, instance_name, 0, 0);
}

bool census_finds(struct object *census, __u32 netns)
{
	return ask(census, "", netns, true);
}
