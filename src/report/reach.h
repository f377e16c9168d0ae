/* SPDX-License-Identifier: GPL-2.0 */
/* What an engine can and cannot do on this machine, for `status` and `check`. */
#ifndef RTOR_REPORT_REACH_H
#define RTOR_REPORT_REACH_H

#include <json-c/json.h>

#include "settings/engine.h"

void reach_print_warnings(enum engine engine);
void reach_print(enum engine engine);
void reach_to_json(json_object *report, enum engine engine);

#endif
