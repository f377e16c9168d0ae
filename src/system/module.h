/* SPDX-License-Identifier: GPL-2.0 */
/* Whether rtor's module is loaded and fits this binary, and so which engine can be used. */
#ifndef RTOR_SYSTEM_MODULE_H
#define RTOR_SYSTEM_MODULE_H

#include "settings/engine.h"

/* Why it cannot be used as things stand, with the remedy; or NULL. */
const char *engine_obstacle(enum engine engine);

/* Settles ENGINE_AUTO, or fails if *@engine cannot be used. */
enum status engine_resolve(enum engine *engine, bool load_module);

/* Whether it is installed, but not in the kernel. */
bool module_awaits_loading(void);

#endif
