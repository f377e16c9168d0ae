// SPDX-License-Identifier: GPL-2.0
#include "keys.h"

#include <stdio.h>
#include <strings.h>

#include "base/output.h"

_Static_assert(RTOR_KEY_COUNT <= RTOR_CONFIG_SLOTS, "rtor_config is full");

const struct setting settings[RTOR_KEY_COUNT] = {
#define X(KEY, name, type, initial, max, help) { #name, SETTING_##type, initial, max, help },
	RTOR_SETTINGS(X)
#undef X
};

enum status setting_find(const char *name, enum rtor_key *key)
{
#define X(KEY, name, ...) " " #name
	static const char names[] = RTOR_SETTINGS(X);
#undef X

	for (*key = 0; *key < RTOR_KEY_COUNT; ++*key)
		if (!strcasecmp(settings[*key].name, name))
			return OK;
	return fail(BAD_INPUT, "unknown key '%s'; the keys are:%s", name, names);
}

enum status switch_parse(const char *name, const char *text, __u32 *value)
{
	static const char *const off_on[] = { "off", "on", "0", "1", "no", "yes", "false", "true" };

	for_each(word, off_on) {
		*value = (word - off_on) % 2;
		if (!strcasecmp(*word, text))
			return OK;
	}
	return fail(BAD_INPUT, "'%s' is not a value for %s; give on or off", text, name);
}

enum status setting_parse(enum rtor_key key, const char *text, __u32 *value)
{
	const struct setting *setting = &settings[key];
	unsigned long number;

	if (setting->type == SETTING_SWITCH)
		return switch_parse(setting->name, text, value);
	if (!parse_number(text, setting->max, &number))
		return fail(BAD_INPUT,
			    "'%s' is not a value for %s; give a whole number from 0 to %u", text,
			    setting->name, setting->max);
	*value = number;
	return OK;
}

struct setting_text setting_format(enum rtor_key key, __u32 value)
{
	struct setting_text formatted;

	if (settings[key].type == SETTING_SWITCH)
		snprintf(formatted.text, sizeof(formatted.text), value ? "on" : "off");
	else
		snprintf(formatted.text, sizeof(formatted.text), "%u", value);
	return formatted;
}

void setting_to_json(json_object *to, enum rtor_key key, __u32 value)
{
	if (settings[key].type == SETTING_SWITCH)
		put_bool(to, settings[key].name, value);
	else
		put_number(to, settings[key].name, value);
}
