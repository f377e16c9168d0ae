/* SPDX-License-Identifier: GPL-2.0 */
/* Small things that every file needs. */
#ifndef RTOR_BASE_UTIL_H
#define RTOR_BASE_UTIL_H

#include <limits.h>
#include <stdbool.h>
#include <stddef.h>

#define ARRAY_SIZE(array) (sizeof(array) / sizeof((array)[0]))
/* NOLINTBEGIN(bugprone-macro-parentheses): @item is a name that it declares */
#define for_each(item, array) \
	for (typeof(&(array)[0]) item = (array); item < (array) + ARRAY_SIZE(array); item++)
#define for_count(item, array, count) \
	for (typeof((array)[0]) *item = (array); item && item < (array) + (count); item++)
/* NOLINTEND(bugprone-macro-parentheses) */
#define __printf(format_at, first_at) __attribute__((format(printf, format_at, first_at)))

extern const char rtor_version[];

/* Fills the struct bpf_*_info at @info. */
#define get_info(fd, info) (!bpf_obj_get_info_by_fd(fd, info, &(__u32){ sizeof(*(info)) }))

/* Decimal digits and nothing else, at most @max. */
bool parse_number(const char *text, unsigned long max, unsigned long *number);

struct path {
	char text[PATH_MAX];
};

struct path path_join(const char *dir, const char *file);

struct path path_absolute(const char *path);

/* Whether both exist, and are not one file. */
bool files_differ(const char *one, const char *other);

/* Reads a small file, such as a sysctl, without its last newline. Sets errno on failure. */
bool read_text(const char *path, char *text, size_t size);

bool write_text(const char *path, const char *text);

/* Of the file system that holds @path, as in <linux/magic.h>; 0 with errno set on failure. */
unsigned int fs_type(const char *path);

/* Replaces control characters, so that text from users stays one harmless line. Returns @text. */
char *make_printable(char *text);

/* How many bytes at the start of @text are valid UTF-8. */
size_t utf8_span(const char *text);

/* Takes off one pair of quotes, plain or curly, if it encloses all of @text. */
char *unquote(char *text);

bool has_prefix(const char *text, const char *prefix);

/* Whether @word is one of the space-separated words of @list. */
bool has_word(const char *list, const char *word);

/* FNV-1a, going on from @hash. */
#define HASH_START 0xcbf29ce484222325
unsigned long long hash_bytes(unsigned long long hash, const void *bytes, size_t size);

/* Adds a zeroed element to an array from malloc(), and evaluates to it; NULL without memory. */
#define append(array, count) ((typeof(array))append_bytes(&(array), &(count), sizeof(*(array))))
void *append_bytes(void *array, size_t *count, size_t size);

/* Closes *@fd if it is open and marks it closed. */
void close_fd(int *fd);

#endif
