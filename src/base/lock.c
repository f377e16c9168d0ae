// SPDX-License-Identifier: GPL-2.0
#include "lock.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_PATH "/run/rtor.lock"

/* A pin cannot be opened, and `rtor trace` locks the pins' own directory for as long as it runs. */
#define LOCK_DIR "lock"

static int file_fd = -1, dir_fd = -1;

static bool lock_file(void)
{
	struct stat file = {};

	/* The holder before us unlinks the file, and a lock on an unlinked file excludes nobody. */
	while (!file.st_nlink) {
		close_fd(&file_fd);
		file_fd = open(LOCK_PATH, O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
		if (file_fd < 0 || flock(file_fd, LOCK_EX) || fstat(file_fd, &file))
			return false;
	}
	return true;
}

static void lock_dir(const char *pin_dir)
{
	dir_fd = open(path_join(pin_dir, LOCK_DIR).text, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
	if (fs_type(pin_dir) == BPF_FS_MAGIC)
		flock(dir_fd, LOCK_EX);
}

void lock_create_dir(const char *pin_dir)
{
	mkdir(path_join(pin_dir, LOCK_DIR).text, 0700);
}

void lock_remove_dir(const char *pin_dir)
{
	rmdir(path_join(pin_dir, LOCK_DIR).text);
}

enum status lock_take(const char *pin_dir)
{
	const enum status status = lock_file() ? OK : fail_errno("cannot lock " LOCK_PATH);

	if (status)
		close_fd(&file_fd);
	else
		lock_dir(pin_dir);
	return status;
}

void lock_try(const char *pin_dir)
{
	if (!lock_file())
		close_fd(&file_fd);
	lock_dir(pin_dir);
}

void lock_release(void)
{
	if (file_fd >= 0)
		unlink(LOCK_PATH);
	lock_disown();
}

void lock_disown(void)
{
	close_fd(&dir_fd);
	close_fd(&file_fd);
}
