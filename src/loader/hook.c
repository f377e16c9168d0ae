// SPDX-License-Identifier: GPL-2.0
#include "hook.h"

#include <bpf/bpf.h>
#include <net/ethernet.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hook_programs.h"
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

static enum kinship judge(__u32 program, const void *name)
{
	struct host host;

	if (!program_is_named(program, "rtor_") ||
	    !map_take_value(map_of_program(program, HOST_SECTION), &host, sizeof(host)))
		return STRANGER;
	return strncmp((const char *)host.algo_names[ALGO_CUBIC], name, ALGO_NAME_SIZE) ? FRIEND :
											  WANTED;
}

static bool read_record(const struct instance *instance, unsigned int device, struct hook *record)
{
	return !bpf_map_lookup_elem(instance->maps.fd[MAP_HOOKS],
				    &(struct place){ netns_cookie(), device }, record);
}

/* Under the device and both ends. With no @record, they are deleted. */
static bool write_record(const struct instance *instance, const struct hook *of,
			 const struct hook *record)
{
	const __u32 devices[] = { of->entry, of->exit, of->device }, netns = netns_cookie();
	const int fd = instance->maps.fd[MAP_HOOKS];

	for_each(device, devices) {
		const struct place place = { netns, *device };

		if (!record)
			bpf_map_delete_elem(fd, &place);
		else if (*device && bpf_map_update_elem(fd, &place, record, BPF_ANY))
			return false;
	}
	return true;
}

/* Up to 0.2.0, each hook had programs of its own, whose constants were its record. */
static struct hook record_in_program(__u32 program)
{
	struct {
		__u64 netns, build;
		__u32 config, device, entry, exit;
	} old = {};

	map_take_value(map_of_program(program, ".rodata.hook"), &old, sizeof(old));
	if (old.netns != netns_cookie())
		return (struct hook){};
	return (struct hook){ old.device, old.entry, old.exit, .inode = netns_inode() };
}

enum status hook_keep_record(const struct instance *instance, const struct hook_parts *parts)
{
	if (!write_record(instance, &parts->record, &parts->record))
		return fail_errno("cannot record the hook of %s", parts->device.name);
	return OK;
}

/* The pair that the program uses counts, whatever it is called. */
static void find_renamed_pair(const char *name, struct hook_parts *parts)
{
	const struct hook *used = &parts->record;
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

struct hook_parts hook_find(const struct instance *instance, const struct device *device)
{
	const char *name = instance->meta.name;
	struct hook_parts parts = { .device = *device };

	/* A pair's entry has a program of the hook on its egress too. */
	if (!pair_is_any_end(device)) {
		parts.place = tc_find(device->index, EGRESS, judge, name);
		parts.ingress = tc_find(device->index, INGRESS, judge, name);
		read_record(instance, device->index, &parts.record);
	}
	pair_find(name, device->index, &parts.entry, &parts.exit);
	if (parts.place.program && !instance->meta.has_wishes && !parts.record.device)
		parts.record = record_in_program(parts.place.program);
	if (hook_was_made(&parts))
		find_renamed_pair(name, &parts);
	parts.is_equipped = parts.entry.index && tc_has_timed_pair(&parts.entry, parts.exit.index);
	return parts;
}

static void strike_off(struct devices *devices, const struct hook_parts *parts)
{
	for (struct device *end = devices->entry; end < devices->entry + devices->count; end++)
		if (end->index == parts->entry.index || end->index == parts->exit.index ||
		    end->index == parts->successor.entry || end->index == parts->successor.exit)
			*end = (struct device){};
}

enum status hooks_here(const struct instance *instance, bool thorough, hook_visitor *visit,
		       void *context)
{
	const char *name = instance->meta.name;
	struct devices devices = {};
	enum status status = devices_list(&devices);

	for (size_t i = 0; i < devices.count && !status; i++) {
		const struct device *device = &devices.entry[i];
		struct hook_parts parts = {};
		struct hook record;

		if (device->index && !pair_is_any_end(device) &&
		    (thorough || read_record(instance, device->index, &record)))
			parts = hook_find(instance, device);
		if (parts.place.program || parts.ingress.program || parts.entry.index ||
		    parts.record.device) {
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
	return parts->record.entry;
}

bool hook_is_whole(const struct hook_parts *parts)
{
	return parts->place.program && parts->ingress.program && parts->entry.up &&
	       parts->exit.up && parts->is_equipped && parts->record.entry == parts->entry.index;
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
static enum status make_pair(const char *name, struct hook_parts *parts)
{
	unsigned int device = parts->device.index;
	struct pair_notes notes = pair_notes(&parts->entry);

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

static enum status equip_pair(const struct hook_programs *programs, const struct hook_parts *parts)
{
	static const struct timed_queue queue = { QUEUE_PACKETS, WAIT_STEPS, TIMER_SLACK_NS };

	if (!tc_add_timed_queues(&parts->entry, &queue))
		return refusal("the fq qdisc", "CONFIG_NET_SCH_FQ");
	if (!tc_set_ingress(parts->entry.index, programs->let_go) ||
	    !tc_set_ingress(parts->exit.index, programs->let_go) ||
	    !tc_set_egress(parts->entry.index, programs->admit))
		return refusal("BPF filters", "CONFIG_NET_SCH_INGRESS and CONFIG_NET_CLS_BPF");
	if (!device_bring_up(parts->exit.index) || !device_bring_up(parts->entry.index))
		return fail_errno("cannot bring %s up", parts->entry.name);
	return OK;
}

static enum status renew_pair(const struct instance *instance, const struct hook_programs *programs,
			      struct hook_parts *parts)
{
	const struct hook_parts found = *parts;
	enum status status = OK;

	/* First, so that a failure can be recorded too. */
	if (!found.record.device) {
		parts->record =
			(struct hook){ .device = parts->device.index, .inode = netns_inode() };
		status = hook_keep_record(instance, parts);
	}
	status = status ?: make_pair(instance->meta.name, parts);

	/* While the record still leads to it. What a network manager has given it goes too. */
	if (!status && found.renamed)
		status = delete_pair(found.entry.index, &found);
	status = status ?: equip_pair(programs, parts);
	if (status || (found.record.device && found.record.entry == parts->entry.index))
		return status;
	parts->record = (struct hook){ .device = parts->device.index,
				       .entry = parts->entry.index,
				       .exit = parts->exit.index,
				       .inode = netns_inode() };
	write_record(instance, &found.record, NULL);
	return hook_keep_record(instance, parts);
}

/* The hook is whole from the last step on, and holds nothing before. */
enum status hook_make(struct instance *instance, struct hook_parts *parts)
{
	const unsigned int device = parts->device.index;
	const struct hook_programs *programs;
	enum status status = hook_programs_get(instance, link_header(&parts->device), &programs);

	if (!status && (!hook_is_whole(parts) || parts->renamed ||
			parts->place.program != id_of_program(programs->hold)))
		status = renew_pair(instance, programs, parts);
	if (status)
		return status;
	if ((!parts->place.program && !tc_has_tcx(device) && !tc_add_clsact(device)) ||
	    !tc_attach(device, INGRESS, programs->hear, &parts->ingress) ||
	    !tc_attach(device, EGRESS, programs->hold, &parts->place))
		return fail_errno("cannot attach a program to %s", parts->device.name);
	return OK;
}

/* A killed command may have left a filter in two places. */
static bool detach_all(const char *name, unsigned int device, enum direction direction,
		       struct tc_place place)
{
	for (; place.program; place = tc_find(device, direction, judge, name))
		if (!tc_detach(device, direction, &place))
			return false;
	return true;
}

enum status hook_remove(const struct instance *instance, const struct hook_parts *parts)
{
	unsigned int device = parts->device.index;

	if (!detach_all(instance->meta.name, device, EGRESS, parts->place) ||
	    !detach_all(instance->meta.name, device, INGRESS, parts->ingress) ||
	    (device && pair_notes(&parts->entry).own_clsact && !tc_remove_clsact(device)))
		return fail_errno("cannot unhook %s", parts->device.name);
	write_record(instance, &parts->record, NULL);
	return delete_pair(parts->successor.entry, parts) ?: delete_pair(parts->entry.index, parts);
}

void hook_note_failure(const struct instance *instance, const struct device *device, __u32 attempts)
{
	const struct hook_parts parts = hook_find(instance, device);
	struct hook record = { .device = device->index,
			       .inode = netns_inode(),
			       .attempts = attempts };

	snprintf(record.failure, sizeof(record.failure), "%s", error_message());
	hook_remove(instance, &parts);
	write_record(instance, &record, &record);
	error_forget();
}

static enum status try_a_hook(void *instance)
{
	struct hook_parts parts = {};
	enum status status;

	if (!device_create_pair("trial", "trial-peer", 1) || !device_find("trial", &parts.device))
		return refusal("veth devices", "CONFIG_VETH");
	status = hook_make(instance, &parts);

	/* The namespace would take them along, but only some time after this command has ended. */
	write_record(instance, &parts.record, NULL);
	device_delete(parts.device.index);
	device_delete(parts.entry.index);
	return status;
}

enum status hook_probe(struct instance *instance)
{
	return netns_visit_new(try_a_hook, instance);
}
