/* SPDX-License-Identifier: GPL-2.0 */
/* The names of the engines. */
#ifndef RTOR_SETTINGS_ENGINE_H
#define RTOR_SETTINGS_ENGINE_H

#include "base/error.h"

/* Pinned state holds these: only append. */
enum engine {
	ENGINE_UNSAID,
	ENGINE_AUTO,
	ENGINE_BPF,
	ENGINE_KFUNC,
};

const char *engine_name(enum engine engine);
enum status engine_parse(const char *text, enum engine *engine);

static inline enum engine engine_other(enum engine engine)
{
	return engine == ENGINE_BPF ? ENGINE_KFUNC : ENGINE_BPF;
}

#endif
