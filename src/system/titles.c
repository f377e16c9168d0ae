// SPDX-License-Identifier: GPL-2.0
#include "titles.h"

#include <fcntl.h>
#include <json-c/json.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/stat.h>
#include <unistd.h>

#include "cgroup.h"

#define ID_DIGITS 64
#define SHORT_ID_DIGITS 12

#define DOCKERS_RECORD "/var/lib/docker/containers/%s/config.v2.json"
#define PODMANS_LIST "/var/lib/containers/storage/overlay-containers/containers.json"

#define entitle(title, ...) \
	(snprintf((title)->text, sizeof(*(title)), __VA_ARGS__), make_printable((title)->text))

/* Every runtime puts the container's id into the name of its cgroup. */
static bool find_id(const char *cgroup, char id[ID_DIGITS + 1])
{
	for (; *cgroup; cgroup++)
		if (strspn(cgroup, "0123456789abcdef") == ID_DIGITS)
			return snprintf(id, ID_DIGITS + 1, "%.*s", ID_DIGITS, cgroup);
	return false;
}

static const char *text_at(json_object *root, const char *pointer)
{
	json_object *member;

	return root && !json_pointer_get(root, pointer, &member) ? json_object_get_string(member) :
								   NULL;
}

static const char *name_in_list(json_object *list, const char *id)
{
	for (size_t i = 0;
	     json_object_is_type(list, json_type_array) && i < json_object_array_length(list); i++)
		if (!strcmp(text_at(json_object_array_get_idx(list, i), "/id") ?: "", id))
			return text_at(json_object_array_get_idx(list, i), "/names/0");
	return NULL;
}

static void entitle_container(struct title *title, const char *id)
{
	json_object *records;
	const char *name;
	char path[128];

	snprintf(path, sizeof(path), DOCKERS_RECORD, id);
	records = json_object_from_file(path) ?: json_object_from_file(PODMANS_LIST);
	name = text_at(records, "/Name") ?: name_in_list(records, id);
	if (name)
		entitle(title, "container %.255s", name + (*name == '/'));
	else
		entitle(title, "container %.*s", SHORT_ID_DIGITS, id);
	json_object_put(records);
}

/* Kubernetes makes a pod's name its host name, unless it shares the node's. */
static bool entitle_pod(struct title *title, pid_t pid)
{
	int home = open("/proc/self/ns/uts", O_RDONLY | O_CLOEXEC), there;
	char path[64], name[HOST_NAME_MAX + 1] = "";

	snprintf(path, sizeof(path), "/proc/%d/ns/uts", pid);
	there = open(path, O_RDONLY | O_CLOEXEC);
	if (home >= 0 && files_differ(path, "/proc/1/ns/uts") && !setns(there, CLONE_NEWUTS)) {
		gethostname(name, sizeof(name) - 1);
		setns(home, CLONE_NEWUTS);
	}
	close_fd(&there);
	close_fd(&home);
	return *name && entitle(title, "pod %s", name);
}

static bool entitle_if_contained(struct title *title, const char *cgroup, pid_t pid)
{
	const char *pods = strstr(cgroup, "kubepods");
	char id[ID_DIGITS + 1];

	if (pods && strstr(pods + strlen("kubepods"), "pod") && entitle_pod(title, pid))
		return true;
	if (!find_id(cgroup, id))
		return false;
	entitle_container(title, id);
	return true;
}

static const char *unit_of(const char *cgroup)
{
	const char *kind = strrchr(cgroup, '.');

	return kind && has_word(".service .scope .slice", kind) ? strrchr(cgroup, '/') + 1 : NULL;
}

static void keep_first(pid_t pid, void *first)
{
	*(pid_t *)first = *(pid_t *)first ?: pid;
}

struct command command_of(pid_t pid)
{
	struct command command = {};
	char path[32];

	snprintf(path, sizeof(path), "/proc/%d/comm", pid);
	read_text(path, command.text, sizeof(command.text));
	return command;
}

struct title title_of_service(const char *cgroup, pid_t pid)
{
	const char *end = strstr(cgroup, ".service"), *unit = end;
	struct title title = {};

	if (entitle_if_contained(&title, cgroup, pid) || !end)
		return title;

	/* The last, as a user's units are within a service. A unit may have cgroups beneath it. */
	while (strstr(end + 1, ".service"))
		unit = end = strstr(end + 1, ".service");
	while (unit > cgroup && unit[-1] != '/')
		unit--;
	entitle(&title, "%.*s.service", (int)(end - unit), unit);
	return title;
}

struct title title_of_command(const char *cgroup)
{
	struct title title;
	pid_t pid = 0;

	cgroup_each_process(cgroup, keep_first, &pid);
	if (!pid)
		return title_of_cgroup(cgroup);
	entitle(&title, "%s (pid %d)", command_of(pid).text, pid);
	return title;
}

struct title title_of_cgroup(const char *cgroup)
{
	const char *last = strrchr(cgroup, '/');
	const bool is_pattern = strpbrk(cgroup, WILDCARDS);
	struct title title;
	pid_t pid = 0;

	/* One pod's, and not that of a class of them. */
	if (!is_pattern && (has_prefix(last, "/pod") || strstr(last, "-pod")))
		cgroup_each_process(cgroup, keep_first, &pid);
	if (is_pattern || !entitle_if_contained(&title, cgroup, pid))
		entitle(&title, "%s", unit_of(cgroup) ?: cgroup);
	return title;
}

struct title title_of_netns(struct netns_index *index, ino_t inode)
{
	const struct netns_entry *entry = netns_look_up(index, inode);
	char pid[16], cgroup[CGROUP_NAME_SIZE] = "";
	struct title title = {};

	if (!entry) {
		entitle(&title, "network namespace %lu", inode);
		return title;
	}
	snprintf(pid, sizeof(pid), "%d", entry->pid);
	if (entry->pid && cgroup_of_process(pid, cgroup))
		error_forget();
	if (entry->pid == 1 || entitle_if_contained(&title, cgroup, entry->pid))
		return title;
	if (entry->mount)
		entitle(&title, "namespace %s", strrchr(entry->mount, '/') + 1);
	else if (unit_of(cgroup) && strstr(unit_of(cgroup), ".service"))
		entitle(&title, "%s", unit_of(cgroup));
	else
		entitle(&title, "the namespace of %s (pid %s)", command_of(entry->pid).text, pid);
	return title;
}
