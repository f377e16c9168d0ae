// SPDX-License-Identifier: GPL-2.0
#include "module.h"

#include <internal/module.h>
#include <stdio.h>
#include <unistd.h>

#include "probe.h"

#define MODULE_INTERFACE "/sys/module/" RTOR_KMOD_NAME "/parameters/interface"
#define MODULE_BTF "/sys/kernel/btf/" RTOR_KMOD_NAME

bool module_awaits_loading(void)
{
	return access(MODULE_INTERFACE, F_OK) && kernel_module_installed(RTOR_KMOD_NAME);
}

const char *engine_obstacle(enum engine engine)
{
	static char mismatch[192];
	unsigned long interface = 0;
	char text[16];

	if (engine != ENGINE_KFUNC)
		return NULL;
	if (!read_text(MODULE_INTERFACE, text, sizeof(text)))
		return module_awaits_loading() ?
			       "the module " RTOR_KMOD_NAME
			       " is installed but not loaded; `rtor load` and `rtor reload` try to load it (under Secure Boot it must be signed)" :
			       "the module " RTOR_KMOD_NAME
			       " is not loaded; install rtor-dkms (signed, under Secure Boot), or `make kmod` and insmod it";
	if (!parse_number(text, UINT_MAX, &interface) || interface != RTOR_KMOD_INTERFACE) {
		snprintf(
			mismatch, sizeof(mismatch),
			"the loaded module has interface version %lu and this binary needs %d; load the module of the same release",
			interface, RTOR_KMOD_INTERFACE);
		return mismatch;
	}
	if (access(MODULE_BTF, F_OK))
		return "the loaded module has no BTF, and so no kfuncs; rebuild it with `make kmod`, and do not strip that";
	return NULL;
}

enum status engine_resolve(enum engine *engine, bool load_module)
{
	const char *obstacle;

	if (*engine == ENGINE_BPF)
		return OK;
	if (load_module && access(MODULE_INTERFACE, F_OK))
		kernel_request_module(RTOR_KMOD_NAME);
	obstacle = engine_obstacle(ENGINE_KFUNC);
	if (obstacle && *engine == ENGINE_KFUNC)
		return fail(UNSUPPORTED, "the kfunc engine is unavailable: %s", obstacle);
	*engine = obstacle ? ENGINE_BPF : ENGINE_KFUNC;
	return OK;
}
