// SPDX-License-Identifier: GPL-2.0
#include "lock.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#define LOCK_PATH "/run/rtor.lock"

static int lock_fd = -1;

enum status lock_take(void)
{
	struct stat file = {};

	/* The holder before us unlinks the file, and a lock on an unlinked file excludes nobody. */
	while (!file.st_nlink) {
		close_fd(&lock_fd);
		lock_fd = open(LOCK_PATH, O_RDONLY | O_CREAT | O_NOFOLLOW | O_CLOEXEC, 0600);
		if (lock_fd < 0 || flock(lock_fd, LOCK_EX) || fstat(lock_fd, &file)) {
			enum status status = fail_errno("cannot lock " LOCK_PATH);

			close_fd(&lock_fd);
			return status;
		}
	}
	return OK;
}

void lock_release(void)
{
	if (lock_fd >= 0)
		unlink(LOCK_PATH);
	close_fd(&lock_fd);
}

void lock_try(void)
{
	const bool had_error = *error_message();

	if (lock_take() && !had_error)
		error_forget();
}

void lock_disown(void)
{
	close_fd(&lock_fd);
}
