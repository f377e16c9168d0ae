// SPDX-License-Identifier: GPL-2.0
/*
 * A network manager that takes the pair for a way out gives it addresses, waits for it, or moves
 * the default route onto it. No one measure keeps them all off:
 *
 *	ConnMan		  takes any Ethernet device with a carrier, "veth*" included, but never one
 *			  called "dummy*", whatever its settings. Hence NAME_PREFIX.
 *	dhcpcd		  excludes no name, but waits for a link to run. The pair stays dormant; see
 *			  device_create_pair().
 *	systemd-networkd  takes only what a file matches, but one for any Ethernet device does, and
 *			  wait-online then times out. So dist/rtor.network matches first.
 *	NetworkManager	  leaves every veth device alone, unless it is called "eth*".
 */
#include "pair.h"

#include <stdio.h>
#include <string.h>
#include <sys/sysinfo.h>

#include "base/util.h"

/* dist/rtor.network and dist/completion.bash have it too. */
#define NAME_PREFIX "dummyrtor"

/* Each processor holds its packets in a queue of its own, up to so many. A queue takes memory. */
#define MOST_QUEUES 64

#define ALIAS_PREFIX "rtor: "
#define ALIAS_PURPOSE " holds copies here for "
#define FROM_FILE ", as its file says"
#define OWN_CLSACT ", and has added clsact there"

struct end_name {
	char text[IF_NAMESIZE];
};

/*
 * There is room for five digits, and "a" for the entry or "b" for the exit. Adding the index keeps
 * one instance's pairs apart. Hashing the final NUL sets names like "rtor1" and "rtor2" far apart.
 */
static struct end_name end_name(const char *instance, unsigned int device, char end)
{
	unsigned int number = hash_bytes(HASH_START, instance, strlen(instance) + 1) + device;
	struct end_name name;

	snprintf(name.text, sizeof(name.text), NAME_PREFIX "%05x%c", number & 0xfffff, end);
	return name;
}

bool pair_is_any_end(const struct device *device)
{
	return has_prefix(device->alias, ALIAS_PREFIX);
}

bool pair_is_end_of(const char *instance, const struct device *device)
{
	char start[ALIAS_SIZE];

	snprintf(start, sizeof(start), ALIAS_PREFIX "%s" ALIAS_PURPOSE, instance);
	return has_prefix(device->alias, start);
}

bool pair_is_unfinished(const struct device *device)
{
	return has_prefix(device->name, NAME_PREFIX) && !*device->alias && !device->up;
}

/* If two instances arrive at the same name, the second fails and leaves the first's pair alone. */
static void find_end(const char *instance, struct end_name name, struct device *end)
{
	if (!device_find(name.text, end) ||
	    (pair_is_any_end(end) && !pair_is_end_of(instance, end)))
		*end = (struct device){};
}

void pair_find(const char *instance, unsigned int device, struct device *entry, struct device *exit)
{
	find_end(instance, end_name(instance, device, 'a'), entry);
	find_end(instance, end_name(instance, device, 'b'), exit);
}

bool pair_make(const char *instance, unsigned int device, struct device *entry, struct device *exit)
{
	struct end_name a = end_name(instance, device, 'a'), b = end_name(instance, device, 'b');
	const int queues = get_nprocs();
	unsigned int in_the_way;

	pair_find(instance, device, entry, exit);
	if (entry->index && exit->index)
		return true;
	in_the_way = entry->index ?: exit->index;
	return (!in_the_way || device_delete(in_the_way)) &&
	       device_create_pair(a.text, b.text, queues < MOST_QUEUES ? queues : MOST_QUEUES) &&
	       device_find(a.text, entry) && device_find(b.text, exit);
}

bool pair_describe(const char *instance, const struct device *device, struct pair_notes notes,
		   struct device *end)
{
	snprintf(end->alias, sizeof(end->alias), ALIAS_PREFIX "%s" ALIAS_PURPOSE "%s%s", instance,
		 device->name, notes.own_clsact ? OWN_CLSACT : "");
	return device_set_alias(end->index, end->alias);
}

struct pair_notes pair_notes(const struct device *end)
{
	return (struct pair_notes){ .from_file = strstr(end->alias, FROM_FILE),
				    .own_clsact = strstr(end->alias, OWN_CLSACT) };
}

bool pair_trace_renamed(const struct device *end, struct device *device)
{
	const char *start = strstr(end->alias, ALIAS_PURPOSE);
	char name[IF_NAMESIZE];

	if (!start || has_prefix(end->name, NAME_PREFIX))
		return false;
	start += strlen(ALIAS_PURPOSE);
	snprintf(name, sizeof(name), "%.*s", (int)strcspn(start, ","), start);
	return device_find(name, device);
}
