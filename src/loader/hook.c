// SPDX-License-Identifier: GPL-2.0
#include "hook.h"

#include <bpf/bpf.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "system/netns.h"
#include "system/objects.h"

/* The entry's alias tells people what the pair is for, and us what a program cannot remember. */
#define ALIAS_PREFIX "rtor: "
#define FROM_FILE ", as its file says"
#define OWN_CLSACT ", and has added clsact there"

/* More than the largest budget has room for, so that the queue itself never drops. */
#define QUEUE_PACKETS (MAX_COPY_MEMORY_KB * (1024 / HELD_OVERHEAD))

/* A copy may leave this much later, so that many waits end with one interrupt. */
#define TIMER_SLACK_NS 100000

/* The length of its link header, or -1 if a redirected packet would not fit it. */
static int link_header(const struct device *device)
{
	switch (device->type) {
	case ARPHRD_ETHER:
		return ETH_HLEN;
	case ARPHRD_NONE:
	case ARPHRD_RAWIP:
	case ARPHRD_TUNNEL:
	case ARPHRD_TUNNEL6:
	case ARPHRD_SIT:
		return 0;
	default:
		return -1;
	}
}

/* The hardware may do the encrypting, and would let a copy pass in the clear. */
static enum status refuse_beneath_macsec(const struct device *device)
{
	struct devices all = {};
	enum status status = devices_list(&all);

	for (size_t i = 0; i < all.count && !status; i++)
		if (all.entry[i].secures == device->index)
			status = fail(BAD_INPUT,
				      "%s carries the MACsec device %s; hook that instead",
				      device->name, all.entry[i].name);
	free(all.entry);
	return status;
}

enum status hook_check_device(const struct device *device)
{
	if (has_prefix(device->alias, ALIAS_PREFIX))
		return fail(BAD_INPUT,
			    "%s is one of rtor's own devices; name the one that packets leave by",
			    device->name);
	if (device->type == ARPHRD_LOOPBACK)
		return fail(
			BAD_INPUT,
			"%s is the loopback device, which loses nothing; name the one that packets leave by",
			device->name);
	if (link_header(device) < 0)
		return fail(
			UNSUPPORTED,
			"%s has link type %u, on which rtor cannot send copies; hook an Ethernet, VLAN, TUN, WireGuard or IP-in-IP device",
			device->name, device->type);
	if (device->needs_route)
		return fail(
			UNSUPPORTED,
			"%s is a tunnel with no fixed far end, and a copy has no route to tell it one; hook the device that leads to it, such as a container's own",
			device->name);
	if (!tc_has_tcx(device->index) && tc_clsact(device->index) == CLSACT_TAKEN)
		return fail(
			UNSUPPORTED,
			"%s has an ingress qdisc, beside which this kernel allows no egress program; move its filters to a clsact qdisc, or use Linux 6.6 or later",
			device->name);
	return refuse_beneath_macsec(device);
}

struct end_name {
	char text[IF_NAMESIZE];
};

/* A pair's names are this, the device's index, and "a" for the entry or "b" for the exit. */
static struct end_name pair_prefix(const char *name)
{
	struct end_name prefix;

	snprintf(prefix.text, sizeof(prefix.text), "rtor%04x",
		 (__u16)hash_bytes(HASH_START, name, strlen(name)));
	return prefix;
}

static struct end_name end_name(const char *name, unsigned int device, char end)
{
	struct end_name whole = pair_prefix(name);
	size_t length = strlen(whole.text);

	snprintf(whole.text + length, sizeof(whole.text) - length, "%x%c", device & 0xffffff, end);
	return whole;
}

static bool read_constants(__u32 program, struct hook *constants)
{
	return map_take_value(map_of_program(program, HOOK_SECTION), constants, sizeof(*constants));
}

static bool is_hook_of(__u32 program, const void *name)
{
	struct hook constants;

	return read_constants(program, &constants) &&
	       !strncmp(constants.instance, name, sizeof(constants.instance));
}

static void find_pair(const char *name, unsigned int device, struct hook_parts *parts)
{
	device_find(end_name(name, device, 'a').text, &parts->entry);
	device_find(end_name(name, device, 'b').text, &parts->exit);
}

struct hook_parts hook_find(const char *name, const struct device *device)
{
	struct hook_parts parts = { .device = *device,
				    .place = tc_find_egress(device->index, is_hook_of, name) };

	if (parts.place.program)
		read_constants(parts.place.program, &parts.constants);
	find_pair(name, device->index, &parts);
	return parts;
}

/* An entry whose device has gone. */
static bool is_stray(const char *name, const struct device *entry, const struct devices *devices)
{
	if (!has_prefix(entry->name, pair_prefix(name).text) ||
	    entry->name[strlen(entry->name) - 1] != 'a')
		return false;
	for (size_t i = 0; i < devices->count; i++)
		if (!strcmp(entry->name, end_name(name, devices->entry[i].index, 'a').text))
			return false;
	return true;
}

enum status hooks_here(const char *name, enum status (*visit)(const struct hook_parts *, void *),
		       void *context)
{
	struct devices devices = {};
	enum status status = devices_list(&devices);

	for (size_t i = 0; i < devices.count && !status; i++) {
		const struct device *device = &devices.entry[i];
		struct hook_parts parts = is_stray(name, device, &devices) ?
						  (struct hook_parts){ .entry = *device } :
						  hook_find(name, device);

		if (parts.place.program || parts.entry.index)
			status = visit(&parts, context);
	}
	free(devices.entry);
	return status;
}

bool hook_was_made(const struct hook_parts *parts)
{
	return parts->place.program && parts->constants.netns == netns_cookie();
}

bool hook_works(const struct hook_parts *parts)
{
	return hook_was_made(parts) && parts->entry.up && parts->exit.up &&
	       parts->constants.entry == parts->entry.index;
}

bool hook_is_from_file(const struct hook_parts *parts)
{
	return strstr(parts->entry.alias, FROM_FILE);
}

static enum status refusal(const char *what, const char *option)
{
	if (errno != ENOENT && errno != EOPNOTSUPP)
		return fail_errno("cannot set up %s for held copies", what);
	return fail(
		UNSUPPORTED,
		"kernel %s lacks %s, which held copies need; install its module, use a kernel with %s, or hook no device",
		kernel_release(), what, option);
}

/* Before the clsact qdisc is added, so that a killed command cannot leave that unaccounted for. */
static enum status describe(const char *name, const struct hook_parts *parts, bool from_file)
{
	unsigned int device = parts->device.index;
	bool own_clsact = strstr(parts->entry.alias, OWN_CLSACT) ||
			  (!tc_has_tcx(device) && tc_clsact(device) == CLSACT_ABSENT);
	char alias[ALIAS_SIZE];

	snprintf(alias, sizeof(alias), ALIAS_PREFIX "%s holds copies here for %s%s%s", name,
		 parts->device.name, from_file ? FROM_FILE : "", own_clsact ? OWN_CLSACT : "");
	if (device_set_alias(parts->entry.index, alias) &&
	    device_set_alias(parts->exit.index, alias))
		return OK;
	return fail_errno("cannot describe %s", parts->entry.name);
}

static enum status make_pair(const char *name, struct hook_parts *parts, bool from_file)
{
	unsigned int device = parts->device.index;
	enum status status;

	if (!parts->entry.index &&
	    !device_create_pair(end_name(name, device, 'a').text, end_name(name, device, 'b').text))
		return refusal("veth devices", "CONFIG_VETH");
	find_pair(name, device, parts);
	status = describe(name, parts, from_file);
	find_pair(name, device, parts);
	return status;
}

static int program_fd(const struct object *object, const char *name)
{
	return bpf_program__fd(bpf_object__find_program_by_name(object->bpf, name));
}

/* The hook is whole from the last step on, and holds nothing before. */
static enum status attach(const struct object *object, const struct hook_parts *parts)
{
	int let_go = program_fd(object, "rtor_let_go");
	unsigned int device = parts->device.index;

	if (!tc_add_timed_queue(parts->entry.index, QUEUE_PACKETS, WAIT_STEPS, TIMER_SLACK_NS))
		return refusal("the fq qdisc", "CONFIG_NET_SCH_FQ");
	if (!tc_set_ingress(parts->entry.index, let_go) ||
	    !tc_set_ingress(parts->exit.index, let_go) ||
	    !tc_set_egress(parts->entry.index, program_fd(object, "rtor_admit")))
		return refusal("BPF filters", "CONFIG_NET_SCH_INGRESS and CONFIG_NET_CLS_BPF");
	if (!device_bring_up(parts->exit.index) || !device_bring_up(parts->entry.index))
		return fail_errno("cannot bring %s up", parts->entry.name);
	if ((!tc_has_tcx(device) && !tc_add_clsact(device)) ||
	    !tc_attach_egress(device, program_fd(object, "rtor_hold"), &parts->place))
		return fail_errno("cannot attach a program to the egress of %s",
				  parts->device.name);
	return OK;
}

enum status hook_make(struct instance *instance, struct hook_parts *parts, bool from_file)
{
	const char *name = instance->meta.name;
	struct bpf_map_info config = {};
	struct object object = {};
	struct hook constants;
	bool worked = hook_works(parts);
	enum status status = make_pair(name, parts, from_file);

	if (status || !get_info(instance->maps.fd[MAP_CONFIG], &config))
		return status ?: fail_errno("cannot identify the map rtor_config");
	constants = (struct hook){ .netns = netns_cookie(),
				   .build = images_fingerprint(),
				   .config = config.id,
				   .device = parts->device.index,
				   .entry = parts->entry.index,
				   .exit = parts->exit.index,
				   .link_header = link_header(&parts->device) };
	if (worked && parts->constants.build == constants.build &&
	    parts->constants.config == constants.config)
		return OK;

	memcpy(constants.instance, name, sizeof(constants.instance));
	status = object_open(&object, image_find("copy/hook"), name);
	status = status ?:
			  object_set_constants(&object, HOOK_SECTION, &constants, sizeof(constants));
	status = status ?: object_load(&object, &instance->maps);
	status = status ?: attach(&object, parts);
	object_close(&object);
	return status;
}

enum status hook_remove(const struct hook_parts *parts)
{
	unsigned int device = parts->device.index;

	if ((parts->place.program && !tc_detach_egress(device, &parts->place)) ||
	    (device && strstr(parts->entry.alias, OWN_CLSACT) && !tc_remove_clsact(device)))
		return fail_errno("cannot unhook %s", parts->device.name);
	if (parts->entry.index && !device_delete(parts->entry.index))
		return fail_errno("cannot delete %s", parts->entry.name);
	return OK;
}

static enum status try_a_hook(void *instance)
{
	struct hook_parts parts = {};
	enum status status;

	if (!device_create_pair("trial", "trial-peer") || !device_find("trial", &parts.device))
		return refusal("veth devices", "CONFIG_VETH");
	status = hook_make(instance, &parts, false);

	/* The namespace would take them along, but only some time after this command has ended. */
	device_delete(parts.device.index);
	device_delete(parts.entry.index);
	return status;
}

enum status hook_probe(struct maps *maps)
{
	struct instance trial = { .maps = *maps, .meta.name = "trial" };
	enum status status = netns_visit_new(try_a_hook, &trial);

	*maps = trial.maps;
	return status;
}
