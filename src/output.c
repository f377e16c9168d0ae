// SPDX-License-Identifier: GPL-2.0
#include "output.h"

#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <wchar.h>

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
	locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
	locale_t previous = uselocale(utf8);
	char *clean = malloc(strlen(text) * strlen(REPLACEMENT_CHARACTER) + 1);
	json_object *string = NULL;

	for (char *end = clean; end && !string;) {
		mbstate_t state = {};
		wchar_t character = 0;
		ssize_t length = mbrtowc(&character, text, strlen(text) + 1, &state);

		if (!length) {
			string = json_object_new_string_len(clean, end - clean);
		} else if (length > 0 && character <= 0x10ffff) {
			end = mempcpy(end, text, length);
			text += length;
		} else {
			end = stpcpy(end, REPLACEMENT_CHARACTER);
			text++;
		}
	}
	free(clean);
	uselocale(previous);
	if (utf8)
		freelocale(utf8);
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
