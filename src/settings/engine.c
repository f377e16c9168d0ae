// SPDX-License-Identifier: GPL-2.0
#include "engine.h"

#include <strings.h>

static const char *const names[] = {
	[ENGINE_AUTO] = "auto",
	[ENGINE_BPF] = "bpf",
	[ENGINE_KFUNC] = "kfunc",
};

const char *engine_name(enum engine engine)
{
	return engine && engine < ARRAY_SIZE(names) ? names[engine] : "unknown";
}

enum status engine_parse(const char *text, enum engine *engine)
{
	for (*engine = ENGINE_AUTO; *engine < ARRAY_SIZE(names); ++*engine)
		if (!strcasecmp(names[*engine], text))
			return OK;
	return fail(BAD_INPUT, "unknown engine '%s'; give auto, bpf or kfunc", text);
}
