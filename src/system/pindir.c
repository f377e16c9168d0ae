// SPDX-License-Identifier: GPL-2.0
#include "pindir.h"

#include <bpf/bpf.h>
#include <dirent.h>
#include <glob.h>
#include <linux/magic.h>
#include <mntent.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mount.h>
#include <sys/stat.h>
#include <unistd.h>

#include "netns.h"

#define SYSTEM_BPFFS "/sys/fs/bpf"

/* A bpffs on a pin directory carries this as its source, which marks it as ours to unmount. */
#define OWN_MOUNT "rtor"

#define OWN_MAP_PREFIX "rtor_"

bool on_bpffs(const char *path)
{
	return fs_type(path) == BPF_FS_MAGIC;
}

/* A bpffs refuses names with a dot to users, and may itself start out with such files. */
static bool is_empty(const char *dir)
{
	bool dots_count = !on_bpffs(dir), empty = true;
	DIR *stream = opendir(dir);
	const struct dirent *entry;

	if (!stream)
		return false;
	while ((entry = readdir(stream))) {
		const char *name = entry->d_name;

		if (strcmp(name, ".") != 0 && strcmp(name, "..") != 0 &&
		    (dots_count || !strchr(name, '.')))
			empty = false;
	}
	closedir(stream);
	return empty;
}

static bool others_share_our_mounts(void)
{
	glob_t paths = {};
	size_t sharing = 0;

	glob("/proc/[0-9]*/mountinfo", GLOB_NOSORT, NULL, &paths);
	for (size_t i = 0; i < paths.gl_pathc; i++) {
		char ours[32] = "", theirs[32] = "";

		/* Each mount has an id of its own, and so each namespace another first line. */
		sharing += read_text("/proc/self/mountinfo", ours, sizeof(ours)) &&
			   read_text(paths.gl_pathv[i], theirs, sizeof(theirs)) &&
			   !strcmp(ours, theirs);
	}
	globfree(&paths);
	return sharing > 1;
}

/* A mount ends with its namespace: with this process, a container, or an `ip netns exec`. */
static bool mount_would_not_last(const char *dir)
{
	bool marked = !access("/run/.containerenv", F_OK) || !access("/.dockerenv", F_OK) ||
		      getenv("KUBERNETES_SERVICE_HOST") || getenv("container");

	if (!others_share_our_mounts())
		return true;
	return !strcmp(dir, SYSTEM_BPFFS) &&
	       (files_differ("/sys", "/proc/1/root/sys") || files_differ("/", "/proc/1/root") ||
		(marked && netns_blinder()));
}

static enum status mount_bpffs(const char *source, const char *dir, struct pindir_changes *changes)
{
	if (mount_would_not_last(dir))
		return fail(
			FAILED,
			"there is no bpffs at %s, and one mounted from here would end with this mount namespace and orphan the algorithms; load outside `ip netns exec` (one load serves every network namespace), give this container the host's /sys/fs/bpf, or mount a bpffs yourself",
			dir);
	if (mount(source, dir, "bpf", MS_NOSUID | MS_NODEV | MS_NOEXEC, "mode=0700"))
		return fail_errno("cannot mount a bpffs on %s", dir);
	changes->mounted = dir;
	return OK;
}

static enum status make_dirs(const char *dir, struct pindir_changes *changes)
{
	char path[PATH_MAX];

	for (size_t length = 1; length <= strlen(dir); length++) {
		if (dir[length] && dir[length] != '/')
			continue;
		snprintf(path, sizeof(path), "%.*s", (int)length, dir);
		if (!mkdir(path, 0700)) {
			if (!*changes->created)
				memcpy(changes->created, path, sizeof(path));
		} else if (errno == EPERM && strchr(basename(path), '.')) {
			return fail(
				BAD_INPUT,
				"a bpffs allows no dot in a name, so %s cannot be made; choose another --pin-dir",
				dir);
		} else if (errno != EEXIST) {
			return fail_errno("cannot make the pin directory %s", dir);
		}
	}
	return OK;
}

enum status pindir_create(const char *dir, struct pindir_changes *changes)
{
	enum status status = OK;
	struct stat file;

	if (has_prefix(dir, SYSTEM_BPFFS "/") && !on_bpffs(SYSTEM_BPFFS))
		status = mount_bpffs("bpf", SYSTEM_BPFFS, changes);
	status = status ?: make_dirs(dir, changes);
	if (status)
		return status;

	if (stat(dir, &file) || !S_ISDIR(file.st_mode))
		return fail(BAD_INPUT, "%s is not a directory; choose another --pin-dir", dir);
	if (on_bpffs(dir))
		return OK;
	if (!is_empty(dir))
		return fail(
			BAD_INPUT,
			"%s is not on a bpffs, and mounting one would hide its files; choose an empty --pin-dir",
			dir);
	return mount_bpffs(OWN_MOUNT, dir, changes);
}

void pindir_undo(const char *dir, const struct pindir_changes *changes)
{
	char path[PATH_MAX];

	if (changes->mounted)
		umount2(changes->mounted, MNT_DETACH);
	if (!*changes->created)
		return;
	snprintf(path, sizeof(path), "%s", dir);
	for (char *slash;
	     strlen(path) > strlen(changes->created) && (slash = strrchr(path, '/'));) {
		rmdir(path);
		*slash = '\0';
	}
	rmdir(changes->created);
}

void pindir_report(const struct pindir_changes *changes)
{
	if (!changes->mounted)
		return;
	printf("Mounted a bpffs on %s, as there was none.\n", changes->mounted);
	if (files_differ("/proc/self/ns/mnt", "/proc/1/ns/mnt"))
		puts("It may last no longer than this mount namespace: unload before you leave that.");
}

static bool is_own_mount(const char *dir)
{
	FILE *mounts = setmntent("/proc/self/mounts", "re");
	const struct mntent *mount;
	char path[PATH_MAX];
	bool own = false;

	if (!mounts)
		return false;
	if (realpath(dir, path))
		while ((mount = getmntent(mounts)))
			if (!strcmp(mount->mnt_dir, path))
				own = !strcmp(mount->mnt_fsname, OWN_MOUNT);
	endmntent(mounts);
	return own;
}

void pindir_remove(const char *dir)
{
	if (!on_bpffs(dir) || !is_empty(dir))
		return;
	if (is_own_mount(dir))
		umount2(dir, MNT_DETACH);
	else
		rmdir(dir);
}

enum status pin_open(const char *dir, const char *pin, int *fd)
{
	struct path path = path_join(dir, pin);
	struct bpf_map_info info = {};

	errno = 0;
	*fd = on_bpffs(dir) ? bpf_obj_get(path.text) : -1;
	if (*fd < 0 && (errno == EACCES || errno == EPERM || errno == EROFS))
		return fail(
			NOT_PERMITTED,
			"this process may not open the pins in %s (%s); run it as user 0, with that mounted for writing and no AppArmor or seccomp profile in the way",
			dir, strerror(errno));
	if (*fd < 0)
		return errno == ENOENT || !on_bpffs(dir) ? OK :
							   fail_errno("cannot open %s", path.text);
	if (get_info(*fd, &info) && has_prefix(info.name, OWN_MAP_PREFIX))
		return OK;
	close_fd(fd);
	return fail(FAILED, "%s belongs to another program; choose another --pin-dir", path.text);
}

enum status pin_create(const char *dir, const char *pin, int fd)
{
	struct path path = path_join(dir, pin);

	return bpf_obj_pin(fd, path.text) ? fail_errno("cannot pin %s", path.text) : OK;
}

enum status pin_remove(const char *dir, const char *pin)
{
	struct path path = path_join(dir, pin);

	return unlink(path.text) && errno != ENOENT ? fail_errno("cannot remove %s", path.text) :
						      OK;
}

enum status pins_each(const char *dir, const char *prefix,
		      enum status (*visit)(const char *dir, const char *pin, void *context),
		      void *context)
{
	const struct dirent *file;
	enum status status = OK;
	DIR *stream;

	if (!on_bpffs(dir))
		return OK;
	stream = opendir(dir);
	if (!stream)
		return fail_errno("cannot list %s", dir);
	while (!status && (file = readdir(stream)))
		if (has_prefix(file->d_name, prefix))
			status = visit(dir, file->d_name, context);
	closedir(stream);
	return status;
}
