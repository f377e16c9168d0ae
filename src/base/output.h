/* SPDX-License-Identifier: GPL-2.0 */
/* Building and printing JSON reports. */
#ifndef RTOR_BASE_OUTPUT_H
#define RTOR_BASE_OUTPUT_H

#include <json-c/json.h>
#include <stdbool.h>
#include <stdint.h>

/* Each adds a member to the object @to, or with a NULL @key an element to the array @to. */
void put_text(json_object *to, const char *key, const char *text); /* NULL gives null */
void put_number(json_object *to, const char *key, uint64_t number);
void put_fraction(json_object *to, const char *key, double number);
void put_bool(json_object *to, const char *key, bool value);
json_object *put_object(json_object *to, const char *key);
json_object *put_array(json_object *to, const char *key);

/* Prints @report as one line, and frees it. */
void print_json(json_object *report);

/* The ending of a plural noun. */
static inline const char *plural(uint64_t count)
{
	return count == 1 ? "" : "s";
}

#endif
