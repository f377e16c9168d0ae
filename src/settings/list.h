/* SPDX-License-Identifier: GPL-2.0 */
/* A value that is a list, with commas or blanks between its items. */
#ifndef RTOR_SETTINGS_LIST_H
#define RTOR_SETTINGS_LIST_H

#include "base/error.h"

typedef enum status list_taker(void *context, const char *item);

/* An empty list is handed over as one empty item, for @take to refuse. */
enum status list_each(const char *text, list_taker *take, void *context);

#endif
