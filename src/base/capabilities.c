// SPDX-License-Identifier: GPL-2.0
#include "capabilities.h"

#include <linux/capability.h>
#include <sys/syscall.h>
#include <unistd.h>

struct sets {
	struct __user_cap_data_struct word[_LINUX_CAPABILITY_U32S_3];
};

/* @call is SYS_capget or SYS_capset, for which glibc declares no functions. */
static bool exchange(long call, struct sets *sets)
{
	struct __user_cap_header_struct header = { .version = _LINUX_CAPABILITY_VERSION_3 };

	return !syscall(call, &header, sets->word);
}

bool capability_held(int capability)
{
	struct sets sets = {};

	return exchange(SYS_capget, &sets) &&
	       sets.word[CAP_TO_INDEX(capability)].effective & CAP_TO_MASK(capability);
}

bool capabilities_drop(void)
{
	return exchange(SYS_capset, &(struct sets){});
}
