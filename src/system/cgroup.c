// SPDX-License-Identifier: GPL-2.0
/*
 * The kernel gives every name relative to the root of our cgroup namespace, with "/.." for each
 * level above that. In a container that has been given the host's mount, users mean the host's
 * names. So ours count from the highest cgroup that any mount shows.
 */
#include "cgroup.h"

#include <fts.h>
#include <glob.h>
#include <libmount/libmount.h>
#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#define MAX_MOUNTS 16
#define UP "/.."

static struct view {
	struct mount {
		struct path root, target;
	} mount[MAX_MOUNTS];
	size_t count;
	int height; /* of the highest, in levels above our namespace's root */
	bool known;
} view;

/* What follows the directory @top in @path, or NULL if @path is not at or beneath it. */
static const char *beneath(const char *path, const char *top)
{
	size_t length = strcmp(top, "/") == 0 ? 0 : strlen(top);

	return !strncmp(path, top, length) && (!path[length] || path[length] == '/') ?
		       path + length :
		       NULL;
}

/* Takes the leading "/.." off a name, and returns how many there were. */
static int skip_ups(const char **name)
{
	int ups = 0;

	for (; beneath(*name, UP); *name += strlen(UP))
		ups++;
	if (!strcmp(*name, "/"))
		*name = "";
	return ups;
}

static void read_mounts(void)
{
	struct libmnt_table *table = mnt_new_table_from_file("/proc/self/mountinfo");
	struct libmnt_iter *iterator = mnt_new_iter(MNT_ITER_BACKWARD);
	struct libmnt_fs *fs;

	while (view.count < MAX_MOUNTS && table && iterator &&
	       !mnt_table_next_fs(table, iterator, &fs)) {
		const char *root = mnt_fs_get_root(fs), *target = mnt_fs_get_target(fs);
		struct mount *mount = &view.mount[view.count];
		int ups;

		/* It may be hidden under another mount. */
		if (!mnt_fs_match_fstype(fs, "cgroup2") || fs_type(target) != CGROUP2_SUPER_MAGIC ||
		    fs != mnt_table_find_target(table, target, MNT_ITER_BACKWARD))
			continue;
		snprintf(mount->root.text, sizeof(mount->root), "%s", root);
		snprintf(mount->target.text, sizeof(mount->target), "%s", target);
		ups = skip_ups(&root);
		view.height = ups > view.height ? ups : view.height;
		view.count++;
	}
	mnt_free_iter(iterator);
	mnt_unref_table(table);
}

static const struct view *get_view(void)
{
	if (!view.known)
		read_mounts();
	view.known = true;
	return &view;
}

/* The first mount that shows the highest level comes first. */
static bool name_to_path(const char *name, struct path *path)
{
	for (size_t i = get_view()->count; i--;) {
		const char *root = view.mount[i].root.text, *rest;

		rest = skip_ups(&root) == view.height ? beneath(name, root) : NULL;
		if (rest)
			return snprintf(path->text, sizeof(*path), "%s%s",
					view.mount[i].target.text, rest) < (int)sizeof(*path);
	}
	return false;
}

static void each_listed(const char *dir, void (*take)(pid_t pid, void *context), void *context)
{
	FILE *procs = fopen(path_join(dir, "cgroup.procs").text, "re");
	char line[16];

	while (procs && fgets(line, sizeof(line), procs))
		take(strtol(line, NULL, 10), context);
	if (procs)
		fclose(procs);
}

static void note_if_self(pid_t pid, void *found)
{
	*(bool *)found |= pid == getpid();
}

/* As the kernel has it. */
static bool read_cgroup_of(const char *pid, struct path *name)
{
	char lines[16 * CGROUP_NAME_SIZE] = "\n", file[64];
	const char *line;

	snprintf(file, sizeof(file), "/proc/%s/cgroup", pid);
	line = read_text(file, lines + 1, sizeof(lines) - 1) ? strstr(lines, "\n0::") : NULL;
	if (!line)
		return false;
	line += strlen("\n0::");
	snprintf(name->text, sizeof(*name), "%.*s", (int)strcspn(line, "\n"), line);
	return true;
}

/* No call tells the name of our namespace's root, so this looks for ourselves at its depth. */
static bool find_namespace_root(struct path *root)
{
	struct path top, self;
	glob_t paths = {};
	bool found = false;

	if (!name_to_path("/", &top) || !read_cgroup_of("self", &self))
		return false;
	*root = top;
	for (int level = 0; level < view.height; level++)
		*root = path_join(root->text, "*");
	glob(root->text, GLOB_ONLYDIR | GLOB_NOSORT, NULL, &paths);
	for (size_t i = 0; i < paths.gl_pathc && !found; i++) {
		each_listed(path_join(paths.gl_pathv[i], self.text).text, note_if_self, &found);
		snprintf(root->text, sizeof(*root), "%s", paths.gl_pathv[i] + strlen(top.text));
	}
	globfree(&paths);
	return found;
}

/* From the kernel's @relative and what follows it. */
static bool make_name(const char *relative, const char *rest, struct path *name)
{
	int ups = skip_ups(&relative);
	struct path root = {};

	if (ups > get_view()->height || (ups < view.height && !find_namespace_root(&root)))
		return false;
	for (char *slash; ups-- && (slash = strrchr(root.text, '/'));)
		*slash = '\0';
	return snprintf(name->text, sizeof(*name), "%s%s%s%s", root.text, relative, rest,
			*root.text || *relative || *rest ? "" : "/") < CGROUP_NAME_SIZE;
}

bool cgroup_at_path(const char *path, struct path *name)
{
	for (size_t i = 0; i < get_view()->count; i++) {
		const char *rest = beneath(path, view.mount[i].target.text);

		if (rest)
			return make_name(view.mount[i].root.text, rest, name);
	}
	return false;
}

bool cgroup_from_relative(const char *relative, struct path *name)
{
	return make_name(relative, "", name);
}

enum status cgroup_of_process(const char *pid, char name[CGROUP_NAME_SIZE])
{
	struct path relative, full;

	if (!read_cgroup_of(pid, &relative))
		return fail(
			UNSUPPORTED,
			"process %s is in no cgroup2; mount one with `mount -t cgroup2 none DIR`",
			pid);
	if (!cgroup_from_relative(relative.text, &full))
		return fail(
			UNSUPPORTED,
			"process %s is outside this cgroup namespace; give this container the host's /sys/fs/cgroup",
			pid);
	memcpy(name, full.text, strlen(full.text) + 1);
	return OK;
}

enum status cgroup_path(const char *name, struct path *path)
{
	if (name_to_path(name, path))
		return OK;
	return fail(UNSUPPORTED,
		    "no mounted cgroup2 holds %s; mount one with `mount -t cgroup2 none DIR`",
		    name);
}

bool cgroup_find(const char *pattern, struct path *name)
{
	struct path path;
	glob_t paths = {};
	bool found;

	if (!name_to_path(pattern, &path))
		return false;

	/* Only * and ? are special. A backslash is part of many a unit's name. */
	found = fs_type(path_join(path.text, ".").text) == CGROUP2_SUPER_MAGIC;
	if (!found && !strchr(pattern, '[') &&
	    !glob(path_join(path.text, "").text, GLOB_NOESCAPE, NULL, &paths)) {
		snprintf(path.text, sizeof(path), "%.*s", (int)strlen(paths.gl_pathv[0]) - 1,
			 paths.gl_pathv[0]);
		found = true;
	}
	globfree(&paths);
	return found && (!name || cgroup_at_path(path.text, name));
}

void cgroup_each_process(const char *pattern, void (*take)(pid_t pid, void *context), void *context)
{
	glob_t paths = {};
	struct path path;
	FTS *tree = NULL;

	if (name_to_path(pattern, &path) &&
	    !glob(path.text, GLOB_NOESCAPE | GLOB_NOCHECK, NULL, &paths))
		tree = fts_open(paths.gl_pathv, FTS_PHYSICAL | FTS_NOCHDIR | FTS_NOSTAT, NULL);
	for (const FTSENT *entry; tree && (entry = fts_read(tree));)
		if (entry->fts_info == FTS_D)
			each_listed(entry->fts_path, take, context);
	if (tree)
		fts_close(tree);
	globfree(&paths);
}

bool cgroup_sees_only_a_container(void)
{
	struct path top;

	/* The machine's root cgroup has no such file. */
	return name_to_path("/", &top) && !access(path_join(top.text, "cgroup.type").text, F_OK);
}

bool cgroup_is_above(const char *cgroup, const char *other)
{
	return has_prefix(other, cgroup) &&
	       (other[strlen(cgroup)] == '/' || (!cgroup[1] && other[1]));
}
