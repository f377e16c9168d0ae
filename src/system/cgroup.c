// SPDX-License-Identifier: GPL-2.0
#include "cgroup.h"

#include <libmount/libmount.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>
#include <sys/vfs.h>

static unsigned int fs_type(const char *path)
{
	struct statfs fs;

	return statfs(path, &fs) ? 0 : fs.f_type;
}

/* What follows the directory @top in @path, or NULL if @path is not at or beneath it. */
static const char *beneath(const char *path, const char *top)
{
	size_t length = strcmp(top, "/") == 0 ? 0 : strlen(top);

	return !strncmp(path, top, length) && (!path[length] || path[length] == '/') ?
		       path + length :
		       NULL;
}

enum direction {
	PATH_TO_NAME,
	NAME_TO_PATH
};

/* A mount shows the subtree at its root. Returns whether any mount covers @from. */
static bool translate(const char *from, enum direction direction, struct path *to)
{
	struct libmnt_table *table = mnt_new_table_from_file("/proc/self/mountinfo");
	struct libmnt_iter *iterator = mnt_new_iter(MNT_ITER_FORWARD);
	const char *rest = NULL;
	struct libmnt_fs *mount;

	while (!rest && table && iterator && !mnt_table_next_fs(table, iterator, &mount)) {
		const char *root = mnt_fs_get_root(mount), *target = mnt_fs_get_target(mount);

		/* It may be hidden under another mount, or lie outside our cgroup namespace. */
		if (!mnt_fs_match_fstype(mount, "cgroup2") ||
		    fs_type(target) != CGROUP2_SUPER_MAGIC || beneath(root, "/.."))
			continue;
		rest = beneath(from, direction == PATH_TO_NAME ? target : root);
		if (rest)
			snprintf(to->text, sizeof(to->text), "%s%s",
				 direction == PATH_TO_NAME ? root : target, rest);
	}
	mnt_free_iter(iterator);
	mnt_unref_table(table);
	return rest;
}

enum status cgroup_parse(const char *text, char name[CGROUP_NAME_SIZE])
{
	struct path real, parts;
	const char *path = text;
	size_t length = 0;
	char *rest;

	if (!*text || strlen(text) >= CGROUP_NAME_SIZE)
		return fail(BAD_INPUT, "a cgroup's name has 1 to %d bytes", CGROUP_NAME_SIZE - 1);
	if (*text == '/' && fs_type(text) == CGROUP_SUPER_MAGIC)
		return fail(
			BAD_INPUT,
			"%s is a version 1 cgroup; give the one on the line '0::' of /proc/PID/cgroup",
			text);
	if (strchr("/.", *text) && fs_type(text) == CGROUP2_SUPER_MAGIC &&
	    realpath(text, real.text))
		path = real.text;
	if (!translate(path, PATH_TO_NAME, &parts))
		snprintf(parts.text, sizeof(parts.text), "%s", text);

	memset(name, 0, CGROUP_NAME_SIZE);
	name[0] = '/';
	for (char *part = strtok_r(parts.text, "/", &rest); part;
	     part = strtok_r(NULL, "/", &rest)) {
		if (!strcmp(part, ".") || !strcmp(part, "..") || strlen(part) >= CGROUP_PART_SIZE ||
		    length + strlen(part) + 1 >= CGROUP_NAME_SIZE)
			return fail(BAD_INPUT,
				    "'%s' is not a cgroup; name one as /proc/PID/cgroup does",
				    text);
		length += sprintf(name + length, "/%s", part);
	}
	return OK;
}

enum status cgroup_self(char name[CGROUP_NAME_SIZE])
{
	char lines[16 * CGROUP_NAME_SIZE] = "\n";
	const char *line = read_text("/proc/self/cgroup", lines + 1, sizeof(lines) - 1) ?
				   strstr(lines, "\n0::") :
				   NULL;

	if (!line)
		return fail(
			UNSUPPORTED,
			"this process is in no cgroup2; mount one with `mount -t cgroup2 none DIR`");
	line += strlen("\n0::");
	snprintf(name, CGROUP_NAME_SIZE, "%.*s", (int)strcspn(line, "\n"), line);
	return OK;
}

enum status cgroup_path(const char *name, struct path *path)
{
	if (translate(name, NAME_TO_PATH, path))
		return OK;
	return fail(UNSUPPORTED,
		    "no mounted cgroup2 holds %s; mount one with `mount -t cgroup2 none DIR`",
		    name);
}

bool cgroup_exists(const char *name)
{
	struct path path;
	struct stat file;

	return translate(name, NAME_TO_PATH, &path) && !stat(path.text, &file) &&
	       S_ISDIR(file.st_mode);
}
