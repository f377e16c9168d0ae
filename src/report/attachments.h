/* SPDX-License-Identifier: GPL-2.0 */
/* Attachments, for people and for JSON. */
#ifndef RTOR_REPORT_ATTACHMENTS_H
#define RTOR_REPORT_ATTACHMENTS_H

#include <json-c/json.h>

#include "settings/conffile.h"

void rules_print(const struct rules *rules);
json_object *rules_to_json(json_object *list, const struct rules *rules);

/* On stderr, if they do not keep @base, which is a default algorithm or empty. */
void rules_warn_of_base(const struct rules *rules, const char *instance_name, const char *base);

/* Shows them, since a misspelt cgroup is no error: it may be one that has yet to appear. */
void conffile_print_attachments(const struct conffile *file, const char *instance_name,
				const char *lead);

#endif
