/* SPDX-License-Identifier: GPL-2.0 */
/* The rules of an attachment, from text and to text. */
#ifndef RTOR_SETTINGS_RULES_H
#define RTOR_SETTINGS_RULES_H

#include <internal/rules.h>
#include <netinet/in.h>

#include "list.h"

/* Each adds one item to a struct rules. */
list_taker rules_add_port, rules_add_prefix;

/* @text names one of the instance's algorithms, by its own name or by the usual one. */
enum status rules_set_algo(struct rules *rules, const char *text, const char *instance_name);

struct prefix_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

struct prefix_text prefix_format(const struct prefix *prefix);

#endif
