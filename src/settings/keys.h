/* SPDX-License-Identifier: GPL-2.0 */
/* The keys of `rtor set`: their names, and their values as text. */
#ifndef RTOR_SETTINGS_KEYS_H
#define RTOR_SETTINGS_KEYS_H

#include <json-c/json.h>
#include <linux/types.h>
#include <rtor/config.h>

#include "base/error.h"

struct setting {
	const char *name;
	enum {
		SETTING_NUMBER,
		SETTING_SWITCH
	} type;
	__u32 initial;
	__u32 max;
	const char *help;
};

extern const struct setting settings[RTOR_KEY_COUNT];

struct setting_text {
	char text[16];
};

enum status setting_find(const char *name, enum rtor_key *key);
enum status switch_parse(const char *name, const char *text, __u32 *value);
enum status setting_parse(enum rtor_key key, const char *text, __u32 *value);
struct setting_text setting_format(enum rtor_key key, __u32 value);
void setting_to_json(json_object *to, enum rtor_key key, __u32 value);

#endif
