// SPDX-License-Identifier: GPL-2.0
#include "util.h"

#include <ctype.h>
#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>
#include <unistd.h>
#include <wchar.h>

const char rtor_version[] = RTOR_VERSION;

bool parse_number(const char *text, unsigned long max, unsigned long *number)
{
	if (!*text || text[strspn(text, "0123456789")])
		return false;
	errno = 0;
	*number = strtoul(text, NULL, 10);
	return !errno && *number <= max;
}

struct path path_join(const char *dir, const char *file)
{
	struct path path;

	snprintf(path.text, sizeof(path.text), "%s/%s", dir, file);
	return path;
}

struct path path_absolute(const char *path)
{
	struct path here = {};

	if (*path == '/')
		return path_join("", path + 1);
	return path_join(getcwd(here.text, sizeof(here.text)) ?: ".", path);
}

bool files_differ(const char *one, const char *other)
{
	struct stat a, b;

	return !stat(one, &a) && !stat(other, &b) && (a.st_dev != b.st_dev || a.st_ino != b.st_ino);
}

bool read_text(const char *path, char *text, size_t size)
{
	int fd = open(path, O_RDONLY | O_CLOEXEC);
	ssize_t length;

	if (fd < 0)
		return false;
	length = read(fd, text, size - 1);
	close(fd);
	if (length < 0)
		return false;
	if (length && text[length - 1] == '\n')
		length--;
	text[length] = '\0';
	return true;
}

bool write_text(const char *path, const char *text)
{
	int fd = open(path, O_WRONLY | O_CLOEXEC);
	bool written = fd >= 0 && write(fd, text, strlen(text)) == (ssize_t)strlen(text);

	close_fd(&fd);
	return written;
}

unsigned int fs_type(const char *path)
{
	struct statfs fs;

	return statfs(path, &fs) ? 0 : fs.f_type;
}

char *make_printable(char *text)
{
	for (char *c = text; *c; c++)
		if (iscntrl((unsigned char)*c))
			*c = '?';
	return text;
}

size_t utf8_span(const char *text)
{
	locale_t utf8 = newlocale(LC_CTYPE_MASK, "C.UTF-8", (locale_t)0);
	locale_t previous = uselocale(utf8);
	mbstate_t state = {};
	wchar_t character = 0;
	size_t span = 0;
	ssize_t length;

	while ((length = mbrtowc(&character, text + span, MB_LEN_MAX, &state)) > 0 &&
	       character <= 0x10ffff)
		span += length;
	uselocale(previous);
	if (utf8)
		freelocale(utf8);
	return span;
}

char *unquote(char *text)
{
	static const char *const pairs[][2] = { { "\"", "\"" }, { "'", "'" }, { "“", "”" },
						{ "‘", "’" },	{ "„", "“" }, { "”", "”" },
						{ "«", "»" } };

	for_each(pair, pairs) {
		char *inside = text + strlen((*pair)[0]);
		char *end = has_prefix(text, (*pair)[0]) ? strstr(inside, (*pair)[1]) : NULL;

		if (end && !strcmp(end, (*pair)[1])) {
			*end = '\0';
			return inside;
		}
	}
	return text;
}

bool has_prefix(const char *text, const char *prefix)
{
	return !strncmp(text, prefix, strlen(prefix));
}

bool has_word(const char *list, const char *word)
{
	while (*list) {
		size_t length = strcspn(list, " ");

		if (length == strlen(word) && !strncmp(list, word, length))
			return true;
		list += length + strspn(list + length, " ");
	}
	return false;
}

unsigned long long hash_bytes(unsigned long long hash, const void *bytes, size_t size)
{
	for (const unsigned char *byte = bytes; size--; byte++)
		hash = (hash ^ *byte) * 0x100000001b3;
	return hash;
}

void close_fd(int *fd)
{
	if (*fd >= 0)
		close(*fd);
	*fd = -1;
}

void *append_bytes(void *array, size_t *count, size_t size)
{
	char *grown = reallocarray(*(void **)array, *count + 1, size);

	if (!grown)
		return NULL;
	*(void **)array = grown;
	return memset(grown + (*count)++ * size, 0, size);
}
