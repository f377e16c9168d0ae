// SPDX-License-Identifier: GPL-2.0
#include "output.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "util.h"

#define REPLACEMENT_CHARACTER "\xef\xbf\xbd"

static json_object *put(json_object *to, const char *key, json_object *value)
{
	if (key)
		json_object_object_add(to, key, value);
	else
		json_object_array_add(to, value);
	return value;
}

/* A path is any bytes, but JSON is UTF-8 and json-c does not check. */
static json_object *new_utf8_string(const char *text)
{
	char *clean = malloc(strlen(text) * strlen(REPLACEMENT_CHARACTER) + 1), *end = clean;
	json_object *string;

	if (!clean)
		return NULL;
	while (*text) {
		size_t valid = utf8_span(text);

		end = valid ? mempcpy(end, text, valid) : stpcpy(end, REPLACEMENT_CHARACTER);
		text += valid ?: 1;
	}
	string = json_object_new_string_len(clean, end - clean);
	free(clean);
	return string;
}

void put_text(json_object *to, const char *key, const char *text)
{
	put(to, key, text ? new_utf8_string(text) : NULL);
}

void put_number(json_object *to, const char *key, uint64_t number)
{
	put(to, key, json_object_new_uint64(number));
}

void put_fraction(json_object *to, const char *key, double number)
{
	char text[32];

	snprintf(text, sizeof(text), "%g", number);
	put(to, key, json_object_new_double_s(number, text));
}

void put_bool(json_object *to, const char *key, bool value)
{
	put(to, key, json_object_new_boolean(value));
}

json_object *put_object(json_object *to, const char *key)
{
	return put(to, key, json_object_new_object());
}

json_object *put_array(json_object *to, const char *key)
{
	return put(to, key, json_object_new_array());
}

void print_json(json_object *report)
{
	puts(json_object_to_json_string_ext(report, JSON_C_TO_STRING_NOSLASHESCAPE));
	json_object_put(report);
}
