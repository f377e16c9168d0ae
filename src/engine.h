/* SPDX-License-Identifier: GPL-2.0 */
/* What the engine can and cannot do on this machine, for `status` and `check`. */
#ifndef RTOR_ENGINE_H
#define RTOR_ENGINE_H

#include <json-c/json.h>

void engine_print(void);
void engine_to_json(json_object *report);

#endif
