// SPDX-License-Identifier: GPL-2.0
#include "netns.h"

#include <fcntl.h>
#include <glob.h>
#include <libmount/libmount.h>
#include <linux/capability.h>
#include <sched.h>
#include <search.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>
#include <sys/socket.h>
#include <sys/stat.h>
#include <unistd.h>

#include "base/capabilities.h"

/* The kernel fixes the inode number of its first PID namespace. */
#define HOSTS_PID_NAMESPACE 0xeffffffc

#define OWN_NAMESPACE "/proc/self/ns/net"

struct tour {
	enum status (*visit)(ino_t inode, void *context);
	void *context;
	void *seen; /* a tsearch() tree of inode numbers */
	enum status status;
};

static int compare_inodes(const void *a, const void *b)
{
	return (*(const ino_t *)a > *(const ino_t *)b) - (*(const ino_t *)a < *(const ino_t *)b);
}

static bool first_sight(struct tour *tour, ino_t inode)
{
	ino_t *copy;

	if (tfind(&inode, &tour->seen, compare_inodes))
		return false;
	copy = malloc(sizeof(*copy));
	if (copy) {
		*copy = inode;
		if (!tsearch(copy, &tour->seen, compare_inodes))
			free(copy);
	}
	return true;
}

/* Processes end while we look, and mounts hold other kinds of namespace: neither is an error. */
static void call_at(const char *path, void *context)
{
	struct tour *tour = context;
	int fd = tour->status ? -1 : open(path, O_RDONLY | O_CLOEXEC);
	struct stat file;

	if (fd >= 0 && !fstat(fd, &file) && first_sight(tour, file.st_ino) &&
	    !setns(fd, CLONE_NEWNET))
		tour->status = tour->visit(file.st_ino, tour->context);
	close_fd(&fd);
}

void netns_paths(void (*take)(const char *path, void *context), void *context)
{
	struct libmnt_table *table = mnt_new_table_from_file("/proc/self/mountinfo");
	struct libmnt_iter *iterator = mnt_new_iter(MNT_ITER_FORWARD);
	struct libmnt_fs *mount;
	glob_t paths = {};

	glob("/proc/[0-9]*/ns/net", GLOB_NOSORT, NULL, &paths);
	for (size_t i = 0; i < paths.gl_pathc; i++)
		take(paths.gl_pathv[i], context);
	globfree(&paths);

	while (table && iterator && !mnt_table_next_fs(table, iterator, &mount))
		if (mnt_fs_match_fstype(mount, "nsfs"))
			take(mnt_fs_get_target(mount), context);
	mnt_free_iter(iterator);
	mnt_unref_table(table);
}

static enum status go_home(int home, enum status status)
{
	if (setns(home, CLONE_NEWNET))
		status = fail_errno("cannot return to " OWN_NAMESPACE);
	close(home);
	return status;
}

enum status netns_each(enum status (*visit)(ino_t inode, void *context), void *context)
{
	struct tour tour = { .visit = visit, .context = context };
	int home = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC);

	if (home < 0)
		return fail_errno("cannot open " OWN_NAMESPACE);
	call_at(OWN_NAMESPACE, &tour);
	netns_paths(call_at, &tour);
	tdestroy(tour.seen, free);
	return go_home(home, tour.status);
}

enum status netns_visit(const char *path, enum status (*visit)(ino_t inode, void *context),
			void *context)
{
	int home = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC), there;
	enum status status;
	struct stat file;

	if (home < 0)
		return fail_errno("cannot open " OWN_NAMESPACE);
	there = open(path ?: OWN_NAMESPACE, O_RDONLY | O_CLOEXEC | O_NONBLOCK);
	if (there < 0 || fstat(there, &file) || setns(there, CLONE_NEWNET))
		status = fail(
			errno == EACCES || errno == EPERM ? NOT_PERMITTED : BAD_INPUT,
			"cannot enter the network namespace %s (%s); give a running process's PID, a name from `ip netns`, or a namespace's path",
			path ?: OWN_NAMESPACE, errno == EINVAL ? "it is none" : strerror(errno));
	else
		status = visit(file.st_ino, context);
	close_fd(&there);
	return go_home(home, status);
}

enum status netns_visit_new(enum status (*visit)(void *context), void *context)
{
	int home = open(OWN_NAMESPACE, O_RDONLY | O_CLOEXEC);

	if (home < 0)
		return fail_errno("cannot open " OWN_NAMESPACE);
	return go_home(home, unshare(CLONE_NEWNET) ? fail_errno("cannot make a network namespace") :
						     visit(context));
}

ino_t netns_inode(void)
{
	struct stat file = {};

	stat(OWN_NAMESPACE, &file);
	return file.st_ino;
}

__u64 netns_cookie(void)
{
	int fd = socket(AF_UNIX, SOCK_DGRAM | SOCK_CLOEXEC, 0);
	__u64 cookie = 0;

	getsockopt(fd, SOL_SOCKET, SO_NETNS_COOKIE, &cookie, &(socklen_t){ sizeof(cookie) });
	close_fd(&fd);
	return cookie;
}

const char *netns_blinder(void)
{
	struct stat file;

	if (stat("/proc/self/ns/pid", &file) || file.st_ino != HOSTS_PID_NAMESPACE)
		return "the host's PIDs (--pid=host, or hostPID: true)";
	if (!capability_held(CAP_SYS_PTRACE))
		return "CAP_SYS_PTRACE";

	/* A namespace that has no process is held by a mount, which a container does not have. */
	return files_differ("/", "/proc/1/root") ? "the host's mounts, outside this container" :
						   NULL;
}
