// SPDX-License-Identifier: GPL-2.0
#include "netns_index.h"

#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/stat.h>

#include "netns.h"

static struct netns_entry *find(const struct netns_index *index, ino_t inode)
{
	for_count(entry, index->entry, index->count)
		if (entry->inode == inode)
			return entry;
	return NULL;
}

static void note(const char *path, void *context)
{
	struct netns_index *index = context;
	struct netns_entry *entry;
	struct stat file;

	if (stat(path, &file))
		return;
	entry = find(index, file.st_ino) ?: append(index->entry, index->count);
	if (!entry)
		return;
	entry->inode = file.st_ino;
	if (has_prefix(path, "/proc/"))
		entry->pid = entry->pid ?: strtol(path + strlen("/proc/"), NULL, 10);
	else if (!entry->mount)
		entry->mount = strdup(path);
}

struct path netns_path(const struct netns_entry *entry)
{
	struct path path;

	if (entry->mount)
		snprintf(path.text, sizeof(path), "%s", entry->mount);
	else
		snprintf(path.text, sizeof(path), "/proc/%d/ns/net", entry->pid);
	return path;
}

const struct netns_entry *netns_look_up(struct netns_index *index, ino_t inode)
{
	const struct netns_entry *entry = find(index, inode);
	struct stat file;

	if (entry ? !stat(netns_path(entry).text, &file) && file.st_ino == inode : index->is_fresh)
		return entry;
	netns_index_free(index);
	netns_paths(note, index);
	index->is_fresh = true;
	return find(index, inode);
}

void netns_index_free(struct netns_index *index)
{
	for_count(entry, index->entry, index->count)
		free(entry->mount);
	free(index->entry);
	*index = (struct netns_index){};
}
