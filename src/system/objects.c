// SPDX-License-Identifier: GPL-2.0
#include "objects.h"

#include <bpf/bpf.h>
#include <errno.h>
#include <stdlib.h>
#include <string.h>

#define MAX_KEY_SIZE 256

int map_by_id(__u32 id, const char *name)
{
	int fd = bpf_map_get_fd_by_id(id);
	struct bpf_map_info info = {};

	if (fd >= 0 && !(get_info(fd, &info) && has_prefix(info.name, name)))
		close_fd(&fd);
	return fd < 0 ? -1 : fd;
}

int map_of_program(__u32 program_id, const char *name)
{
	__u32 ids[64] = {};
	struct bpf_prog_info info = { .nr_map_ids = ARRAY_SIZE(ids), .map_ids = (uintptr_t)ids };
	int program = bpf_prog_get_fd_by_id(program_id), fd = -1;

	if (get_info(program, &info))
		for_each(id, ids)
			fd = fd < 0 && *id ? map_by_id(*id, name) : fd;
	close_fd(&program);
	return fd;
}

bool map_take_value(int fd, void *value, size_t size)
{
	struct bpf_map_info info = {};
	const __u32 key = 0;
	void *whole = NULL;
	bool found;

	if (fd >= 0 && get_info(fd, &info) && info.type == BPF_MAP_TYPE_ARRAY)
		whole = calloc(1, info.value_size + size);
	found = whole && !bpf_map_lookup_elem(fd, &key, whole);
	if (found)
		memcpy(value, whole, size);
	free(whole);
	close_fd(&fd);
	return found;
}

bool map_read_all(int fd, void *entries, size_t *count, size_t size, size_t value_at)
{
	struct bpf_map_info info = {};
	char key[MAX_KEY_SIZE];

	if (fd < 0 || !get_info(fd, &info))
		return fd < 0;

	/* The walk starts over when its key is deleted, so it needs a limit. */
	for (size_t steps = 0; steps < 2UL * info.max_entries; steps++) {
		char *entry;

		if (bpf_map_get_next_key(fd, steps ? key : NULL, key))
			return errno == ENOENT;
		entry = append_bytes(entries, count, size);
		if (!entry)
			return false;
		memcpy(entry, key, info.key_size);
		*count -= !!bpf_map_lookup_elem(fd, key, entry + value_at);
	}
	return true;
}

void map_keep_only(int fd, bool (*is_wanted)(const void *key, const void *context),
		   const void *context)
{
	const void *last_kept = NULL;
	__u64 kept[MAX_KEY_SIZE / sizeof(__u64)], key[ARRAY_SIZE(kept)] = {};

	while (!bpf_map_get_next_key(fd, last_kept, key))
		if (is_wanted(key, context) || bpf_map_delete_elem(fd, key))
			last_kept = memcpy(kept, key, sizeof(key));
}

bool program_is_named(__u32 id, const char *prefix)
{
	struct bpf_prog_info info = {};
	int fd = bpf_prog_get_fd_by_id(id);
	bool is_named = get_info(fd, &info) && has_prefix(info.name, prefix);

	close_fd(&fd);
	return is_named;
}

__u32 id_of_program(int fd)
{
	struct bpf_prog_info info = {};

	return get_info(fd, &info) ? info.id : 0;
}
