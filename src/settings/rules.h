/* SPDX-License-Identifier: GPL-2.0 */
/* The rules of an attachment, from text and to text. */
#ifndef RTOR_SETTINGS_RULES_H
#define RTOR_SETTINGS_RULES_H

#include <json-c/json.h>

#include "loader/instance.h"
#include <internal/rules.h>

enum status rules_add_port(struct rules *rules, const char *text);
enum status rules_add_prefix(struct rules *rules, const char *text);

/* @text names one of the instance's algorithms, by its own name or by the usual one. */
enum status rules_set_algo(struct rules *rules, const char *text, const char *instance_name);

/* Fails, with the reason, if the instance lacks that algorithm, or SCTP that they ask for. */
enum status rules_check(const struct rules *rules, const struct meta *meta);

void rules_print(const struct rules *rules);
void rules_to_json(json_object *list, const struct rules *rules);

#endif
