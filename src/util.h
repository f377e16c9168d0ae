/* SPDX-License-Identifier: GPL-2.0 */
/* Small things that every file needs. */
#ifndef RTOR_UTIL_H
#define RTOR_UTIL_H

#include <stdbool.h>
#include <stddef.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
#define for_each(item, array) \
	for (typeof(&(array)[0]) item = (array); item < (array) + ARRAY_SIZE(array); item++)
#define __printf(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

/* Decimal digits and nothing else, at most @max. */
bool parse_number(const char *text, unsigned long max, unsigned long *number);

/* Reads a small file, such as a sysctl, without its last newline. Sets errno on failure. */
bool read_text(const char *path, char *text, size_t size);

bool has_prefix(const char *text, const char *prefix);

/* Whether @word is one of the space-separated words of @list. */
bool has_word(const char *list, const char *word);

/* Closes *@fd if it is open and marks it closed. */
void close_fd(int *fd);

#endif
