// SPDX-License-Identifier: GPL-2.0
#include "list.h"

#include <stdlib.h>
#include <string.h>

#define SEPARATORS ", \t"

enum status list_each(const char *text, list_taker *take, void *context)
{
	char *list = strdup(text), *rest, *item = list ? strtok_r(list, SEPARATORS, &rest) : NULL;
	enum status status;

	do
		status = take(context, item ? unquote(item) : "");
	while (!status && item && (item = strtok_r(NULL, SEPARATORS, &rest)));
	free(list);
	return status;
}
