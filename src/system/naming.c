// SPDX-License-Identifier: GPL-2.0
#include "naming.h"

#include <linux/magic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "base/child.h"

#define SLICE ".slice"
#define MAX_SLICE_DEPTH 4

static bool is_unit(const char *text)
{
	const char *kind = strrchr(text, '.');

	return kind && kind != text && !strchr(text, '/') && strlen(text) < CGROUP_PART_SIZE &&
	       has_word(".service .scope .slice .socket .mount .swap", kind);
}

/* a-b.slice is in a.slice, and -.slice is the root. */
static struct path slice_cgroup(const char *slice)
{
	struct path name = {};

	if (!strcmp(slice, "-" SLICE))
		return name;
	for (const char *dash = slice; (dash = strchr(dash + 1, '-'));)
		snprintf(name.text + strlen(name.text), sizeof(name) - strlen(name.text),
			 "/%.*s" SLICE, (int)(dash - slice), slice);
	return path_join(name.text, slice);
}

static bool ask_systemd(const char *unit, const char *property, struct path *value)
{
	const char *argv[] = { "systemctl", "show", "--value", "--property",
			       property,    "--",   unit,      NULL };

	return !access("/run/systemd/system", F_OK) && !strpbrk(unit, WILDCARDS) &&
	       child_ask(argv, value->text, sizeof(*value)) && *value->text;
}

static bool systemd_knows(const char *unit)
{
	struct path state;

	return ask_systemd(unit, "LoadState", &state) && !strcmp(state.text, "loaded");
}

/* Where systemd puts a unit unless told otherwise: an instance's is named after its template. */
static struct path usual_slice(const char *unit)
{
	struct path slice = { "system" };
	char *end = slice.text + strlen(slice.text);

	if (strchr(unit, '@'))
		*end++ = '-';
	for (const char *c = unit; strchr(c, '@') && *c != '@'; c++)
		end += *c == '-' ? sprintf(end, "\\x2d") : sprintf(end, "%c", *c);
	memcpy(end, SLICE, sizeof(SLICE));
	return slice;
}

/* systemd knows best, aliases too. Without it, as in a container, a running unit can be found. */
static struct path unit_cgroup(const char *unit)
{
	struct path usual = path_join(slice_cgroup(usual_slice(unit).text).text, unit);
	struct path slices = {}, id, found;

	if (!strcmp(strrchr(unit, '.'), SLICE))
		return strpbrk(unit, WILDCARDS) ? path_join("", unit) : slice_cgroup(unit);
	if (systemd_knows(unit) && ask_systemd(unit, "Slice", &slices) &&
	    ask_systemd(unit, "Id", &id))
		return path_join(slice_cgroup(slices.text).text, id.text);
	if (cgroup_exists(usual.text) || strpbrk(unit, WILDCARDS))
		return usual;
	slices = (struct path){};
	for (int depth = 0; depth < MAX_SLICE_DEPTH; depth++) {
		slices = path_join(slices.text, "*" SLICE);
		if (cgroup_find(path_join(slices.text, unit).text, &found))
			return found;
	}
	return usual;
}

/* Returns whether it is a unit's. A cgroup of that very name comes first. */
static bool find_name(const char *text, struct path *name)
{
	struct path real;

	if (strchr("/.", *text) && fs_type(text) == CGROUP2_SUPER_MAGIC &&
	    realpath(text, real.text))
		text = real.text;
	if (cgroup_at_path(text, name))
		return false;
	*name = path_join("", text);
	if (!is_unit(text) || cgroup_exists(name->text))
		return false;
	*name = unit_cgroup(text);
	return true;
}

static enum status tidy(const char *text, char *parts, char name[CGROUP_NAME_SIZE])
{
	size_t length = 0;
	char *rest;

	memset(name, 0, CGROUP_NAME_SIZE);
	name[0] = '/';
	for (char *part = strtok_r(parts, "/", &rest); part; part = strtok_r(NULL, "/", &rest)) {
		if (!strcmp(part, ".") || !strcmp(part, "..") || strlen(part) >= CGROUP_PART_SIZE ||
		    length + strlen(part) + 1 >= CGROUP_NAME_SIZE)
			return fail(BAD_INPUT,
				    "'%s' is not a cgroup; name one as /proc/PID/cgroup does",
				    text);
		length += sprintf(name + length, "/%s", part);
	}
	return OK;
}

/* Such as "4:memory:/a". */
static bool is_line_of_version_1(const char *text)
{
	size_t digits = strspn(text, "0123456789");

	return digits && text[digits] == ':' && strstr(text + digits + 1, ":/");
}

static enum status refuse_root(void)
{
	return fail(
		BAD_INPUT,
		"that process is in the root cgroup, which holds every process; use `rtor run`, or give / if you mean them all");
}

enum status cgroup_parse(const char *text, struct rules *rules)
{
	const char *later_line = strstr(text, "\n0::/");
	struct path name, outside;

	text = later_line ? later_line + 1 : text;
	if (!strcmp(text, "0::/"))
		return refuse_root();
	text += has_prefix(text, "0::/") ? strlen("0::") : 0;
	if (has_prefix(text, "/../") && cgroup_from_relative(text, &outside))
		text = outside.text;
	if (!*text || strlen(text) >= CGROUP_NAME_SIZE)
		return fail(BAD_INPUT, "a cgroup's name has 1 to %d bytes", CGROUP_NAME_SIZE - 1);
	if (is_line_of_version_1(text) || (*text == '/' && fs_type(text) == CGROUP_SUPER_MAGIC))
		return fail(
			BAD_INPUT,
			"%s is a version 1 cgroup; give the one on the line '0::' of /proc/PID/cgroup",
			text);
	rules->by_name = find_name(text, &name) || strpbrk(name.text, WILDCARDS);
	return tidy(text, name.text, rules->cgroup);
}

enum status cgroup_parse_argument(const char *text, struct rules *rules)
{
	char service[CGROUP_PART_SIZE];
	enum status status = cgroup_parse(text, rules);

	if (status || rules->by_name || cgroup_exists(rules->cgroup) ||
	    snprintf(service, sizeof(service), "%s.service", text) >= (int)sizeof(service) ||
	    !is_unit(service) ||
	    !(cgroup_exists(unit_cgroup(service).text) || systemd_knows(service)))
		return status;
	return cgroup_parse(service, rules);
}

enum status cgroup_parse_pid(const char *text, struct rules *rules)
{
	enum status status;
	unsigned long pid;

	if (!parse_number(text, INT_MAX, &pid) || access(path_join("/proc", text).text, F_OK))
		return fail(BAD_INPUT, "there is no process '%s'; `ps -e` lists them", text);
	status = cgroup_of_process(text, rules->cgroup);
	return status ?: strcmp(rules->cgroup, "/") ? OK : refuse_root();
}

enum status cgroup_check_unit(const struct rules *rules)
{
	const char *unit = strrchr(rules->cgroup, '/') + 1;

	if (!rules->by_name || strpbrk(rules->cgroup, WILDCARDS) || cgroup_exists(rules->cgroup) ||
	    systemd_knows(unit))
		return OK;
	return fail(BAD_INPUT,
		    "there is no unit %s, and no cgroup %s; `systemctl list-units` lists the units",
		    unit, rules->cgroup);
}
