// SPDX-License-Identifier: GPL-2.0
/* For LD_PRELOAD: has uname() report $FAKE_RELEASE and $FAKE_VERSION. */
#include <stdio.h>
#include <stdlib.h>
#include <sys/utsname.h>

int uname(struct utsname *name)
{
	*name = (struct utsname){};
	snprintf(name->release, sizeof(name->release), "%s", getenv("FAKE_RELEASE"));
	snprintf(name->version, sizeof(name->version), "%s", getenv("FAKE_VERSION"));
	return 0;
}
