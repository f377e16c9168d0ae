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

/* Settles the algorithm, from the one that was set, if any, and the flags. */
void rules_finish(struct rules *rules, const char *instance_name);

/* By which its connections know it, also after it has been replaced. */
__u32 rules_id(const struct rules *rules);

struct prefix_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

struct prefix_text prefix_format(const struct prefix *prefix);

#endif
