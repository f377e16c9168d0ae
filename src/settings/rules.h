/* SPDX-License-Identifier: GPL-2.0 */
/* The rules of an attachment, from text and to text. */
#ifndef RTOR_SETTINGS_RULES_H
#define RTOR_SETTINGS_RULES_H

#include <internal/rules.h>
#include <netinet/in.h>

#include "base/error.h"

typedef enum status rules_adder(struct rules *rules, const char *text);
rules_adder rules_add_port, rules_add_prefix;

/* Adds each item of a list with commas or blanks between them. */
enum status rules_add_list(struct rules *rules, const char *text, rules_adder *add);

/* @text names one of the instance's algorithms, by its own name or by the usual one. */
enum status rules_set_algo(struct rules *rules, const char *text, const char *instance_name);

struct prefix_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

struct prefix_text prefix_format(const struct prefix *prefix);

#endif
