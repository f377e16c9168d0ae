// SPDX-License-Identifier: GPL-2.0
#include "hook.h"

#include <bpf/bpf.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <stdlib.h>
#include <string.h>

#include "pair.h"
#include "system/netns.h"
#include "system/objects.h"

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
	if (pair_is_any_end(device))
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

/* The pair that the program uses counts, whatever it is called. */
static void find_renamed_pair(const char *name, struct hook_parts *parts)
{
	const struct hook *used = &parts->constants;
	struct device entry;

	if ((parts->entry.index == used->entry && parts->exit.index == used->exit) ||
	    !device_at(used->entry, &entry) || !pair_is_end_of(name, &entry))
		return;
	parts->renamed = true;
	if (parts->entry.index != used->entry)
		parts->successor = (struct pair_indexes){ parts->entry.index, parts->exit.index };
	parts->entry = entry;
	device_at(used->exit, &parts->exit);
}

struct hook_parts hook_find(const char *name, const struct device *device)
{
	struct hook_parts parts = { .device = *device };

	/* A pair's entry has a program of the hook on its egress too. */
	if (!pair_is_any_end(device)) {
		parts.place = tc_find(device->index, EGRESS, is_hook_of, name);
		parts.ingress = tc_find(device->index, INGRESS, is_hook_of, name);
	}
	if (parts.place.program)
		read_constants(parts.place.program, &parts.constants);
	pair_find(name, device->index, &parts.entry, &parts.exit);
	if (hook_was_made(&parts))
		find_renamed_pair(name, &parts);
	return parts;
}

static void strike_off(struct devices *devices, const struct hook_parts *parts)
{
	for (struct device *end = devices->entry; end < devices->entry + devices->count; end++)
		if (end->index == parts->entry.index || end->index == parts->exit.index ||
		    end->index == parts->successor.entry || end->index == parts->successor.exit)
			*end = (struct device){};
}

enum status hooks_here(const char *name, enum status (*visit)(const struct hook_parts *, void *),
		       void *context)
{
	struct devices devices = {};
	enum status status = devices_list(&devices);

	for (size_t i = 0; i < devices.count && !status; i++) {
		struct hook_parts parts = {};

		if (devices.entry[i].index)
			parts = hook_find(name, &devices.entry[i]);
		if (parts.place.program || parts.ingress.program || parts.entry.index) {
			strike_off(&devices, &parts);
			status = visit(&parts, context);
		}
	}

	/* The ends that no hook has claimed are strays. */
	for (size_t i = 0; i < devices.count && !status; i++) {
		struct hook_parts stray = { .entry = devices.entry[i] };

		if (!pair_is_end_of(name, &stray.entry) && !pair_is_unfinished(&stray.entry))
			continue;
		pair_trace_renamed(&stray.entry, &stray.device);
		status = visit(&stray, context);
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
	return hook_was_made(parts) && parts->ingress.program && parts->entry.up &&
	       parts->exit.up && parts->constants.entry == parts->entry.index;
}

bool hook_is_from_file(const struct hook_parts *parts)
{
	return pair_notes(&parts->entry).from_file;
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

/*
 * The notes are written before the clsact qdisc is added and before a renamed pair is deleted, so
 * that a killed command cannot leave that qdisc unaccounted for.
 */
static enum status make_pair(const char *name, struct hook_parts *parts, bool from_file)
{
	unsigned int device = parts->device.index;
	struct pair_notes notes = pair_notes(&parts->entry);

	notes.from_file = from_file;
	notes.own_clsact |= !tc_has_tcx(device) && tc_clsact(device) == CLSACT_ABSENT;
	if (!pair_make(name, device, &parts->entry, &parts->exit))
		return refusal("veth devices", "CONFIG_VETH");
	if (!pair_describe(name, &parts->device, notes, &parts->entry) ||
	    !pair_describe(name, &parts->device, notes, &parts->exit))
		return fail_errno("cannot describe %s", parts->entry.name);
	return OK;
}

static enum status delete_pair(unsigned int end, const struct hook_parts *parts)
{
	if (!end || device_delete(end))
		return OK;
	return fail_errno("cannot delete %s", parts->entry.name);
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
	    !tc_attach(device, INGRESS, program_fd(object, "rtor_hear"), &parts->ingress) ||
	    !tc_attach(device, EGRESS, program_fd(object, "rtor_hold"), &parts->place))
		return fail_errno("cannot attach a program to %s", parts->device.name);
	return OK;
}

enum status hook_make(struct instance *instance, struct hook_parts *parts, bool from_file)
{
	const char *name = instance->meta.name;
	struct bpf_map_info config = {};
	struct object object = {};
	struct hook constants;
	const struct hook_parts found = *parts;
	bool worked = hook_works(parts) && !parts->renamed;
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
	status = object_open(&object, image_find("hook/hook"), name);
	status = status ?:
			  object_set_constants(&object, HOOK_SECTION, &constants, sizeof(constants));
	status = status ?: object_load(&object, &instance->maps);

	/* While the program still leads to it. What a network manager has given it goes too. */
	if (!status && found.renamed)
		status = delete_pair(found.entry.index, &found);
	status = status ?: attach(&object, parts);
	object_close(&object);
	return status;
}

enum status hook_remove(const struct hook_parts *parts)
{
	unsigned int device = parts->device.index;

	if (!tc_detach(device, EGRESS, &parts->place) ||
	    !tc_detach(device, INGRESS, &parts->ingress) ||
	    (device && pair_notes(&parts->entry).own_clsact && !tc_remove_clsact(device)))
		return fail_errno("cannot unhook %s", parts->device.name);
	return delete_pair(parts->successor.entry, parts) ?: delete_pair(parts->entry.index, parts);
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
