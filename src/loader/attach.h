/* SPDX-License-Identifier: GPL-2.0 */
/*
 * Attachments: enrolling programs on cgroups.
 *
 * Each is one pinned link, whose program holds its rules, so it exists whole or not at all. A newer
 * link for the same cgroup supersedes an older one, and the cgroup is never without either.
 */
#ifndef RTOR_LOADER_ATTACH_H
#define RTOR_LOADER_ATTACH_H

#include "instance.h"
#include "settings/rules.h"

struct attachment {
	struct rules rules;
	__u32 link_id, program_id;
	int link_fd;
	bool stale; /* superseded, or its cgroup has gone */
};

struct attachments {
	struct attachment *entry;
	size_t count;
};

enum status attachments_open(struct attachments *list, const char *dir);
void attachments_close(struct attachments *list);

/* Starts to enrol, until *@link_fd is closed or, once it is kept, detached. */
enum status attachment_create(struct instance *instance, const struct rules *rules, int *link_fd);
enum status attachment_keep(const char *dir, int link_fd);

/* Both, for the rules of a command line. */
enum status attach(struct instance *instance, const struct rules *rules);

/* The id of the program that enrols for @cgroup, or 0. A reload may replace it. */
__u32 attachment_program(const char *dir, const char *cgroup);

/* False if that program has gone. */
bool attachment_outcome(__u32 program_id, struct outcome *outcome);

/* Whether it is the one that a user has named, by the struct rules at @context. */
bool attachment_is_meant(const struct attachment *attachment, const void *context);

/* Detaches those that are stale, and with @select those that it picks. Counts the latter. */
enum status detach(const struct instance *instance,
		   bool (*select)(const struct attachment *, const void *), const void *context,
		   unsigned int *count);
enum status detach_cgroup(const struct instance *instance, const char *cgroup, unsigned int *count);

/* Gives every attachment the program of this binary. */
enum status attachments_upgrade(struct instance *instance);

#endif
