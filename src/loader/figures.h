/* SPDX-License-Identifier: GPL-2.0 */
/* The map rtor_figures. An attachment's figures go by its id, and so outlast its replacement. */
#ifndef RTOR_LOADER_FIGURES_H
#define RTOR_LOADER_FIGURES_H

#include <internal/figures.h>

#include "attach.h"

/* Adds blank ones for the groups that these rules fill, unless they are there. */
enum status figures_provide(const struct instance *instance, const struct rules *rules);

bool figures_exist(const struct instance *instance, const struct rules *rules);
void figures_keep_only(const struct instance *instance, const struct attachments *list);

/* What is not there is blank. With @reset, the rest is too afterwards. */
enum status figures_read(const struct instance *instance, const struct rules *rules,
			 struct groups *groups, bool reset);

#endif
