// SPDX-License-Identifier: GPL-2.0
#include "tc.h"

#include <bpf/bpf.h>
#include <bpf/libbpf.h>
#include <errno.h>
#include <linux/pkt_cls.h>
#include <linux/pkt_sched.h>
#include <linux/rtnetlink.h>
#include <string.h>

#include "base/util.h"
#include "netlink.h"
#include "objects.h"

/* Older headers lack these. */
#define TCX_TYPE(direction) ((enum bpf_attach_type)(46 + (direction)))
#define TCX_AT_THE_FRONT (1U << 3)
#define TCX_MAX_PROGRAMS 64

/* Far from the numbers that people and tools choose, as one priority holds one kind of filter. */
#define OUR_PRIORITY 7765

#define MQ_HANDLE (1U << 16)

/* A quarter of fq's default. It keeps idle flows until there are twice as many as buckets. */
#define FQ_BUCKETS_LOG 8

static enum bpf_tc_attach_point point_of(enum direction direction)
{
	return direction == EGRESS ? BPF_TC_EGRESS : BPF_TC_INGRESS;
}

static struct nlmsghdr *begin_qdisc(struct request *request, struct tcmsg place, const char *kind)
{
	struct nlmsghdr *message = netlink_begin(
		request, RTM_NEWQDISC, NLM_F_CREATE | NLM_F_REPLACE, &place, sizeof(place));

	mnl_attr_put_strz(message, TCA_KIND, kind);
	return message;
}

static bool add_fq(unsigned int device, __u32 parent, const struct timed_queue *queue)
{
	struct request request;
	struct nlmsghdr *message = begin_qdisc(
		&request, (struct tcmsg){ .tcm_ifindex = device, .tcm_parent = parent }, "fq");
	struct nlattr *options;

	options = mnl_attr_nest_start(message, TCA_OPTIONS);
	mnl_attr_put_u32(message, TCA_FQ_PLIMIT, queue->packets);
	mnl_attr_put_u32(message, TCA_FQ_FLOW_PLIMIT, queue->packets);
	mnl_attr_put_u32(message, TCA_FQ_ORPHAN_MASK, queue->flows - 1);
	mnl_attr_put_u32(message, TCA_FQ_BUCKETS_LOG, FQ_BUCKETS_LOG);
	mnl_attr_put_u32(message, TCA_FQ_TIMER_SLACK, queue->slack_ns);
	mnl_attr_nest_end(message, options);
	return netlink_ask(NETLINK_ROUTE, message, NULL, NULL);
}

bool tc_add_timed_queues(const struct device *device, const struct timed_queue *queue)
{
	const struct tcmsg root = { .tcm_ifindex = device->index,
				    .tcm_parent = TC_H_ROOT,
				    .tcm_handle = MQ_HANDLE };
	struct request request;
	bool is_added;

	if (device->queues <= 1)
		return add_fq(device->index, TC_H_ROOT, queue);
	is_added = netlink_ask(NETLINK_ROUTE, begin_qdisc(&request, root, "mq"), NULL, NULL);
	for (__u32 minor = 1; minor <= device->queues && is_added; minor++)
		is_added = add_fq(device->index, TC_H_MAKE(MQ_HANDLE, minor), queue);
	return is_added;
}

static bool dump(int type, unsigned int device, __u32 parent, mnl_cb_t take, void *context)
{
	const struct tcmsg header = { .tcm_ifindex = device, .tcm_parent = parent };
	struct request request;

	return netlink_ask(NETLINK_ROUTE,
			   netlink_begin(&request, type, NLM_F_DUMP, &header, sizeof(header)), take,
			   context);
}

static bool is_of_kind(const struct nlmsghdr *message, const char *kind)
{
	return !strcmp(netlink_text(netlink_find(message, sizeof(struct tcmsg), TCA_KIND)), kind);
}

struct qdisc_search {
	unsigned int device;
	enum clsact found;
};

static int take_qdisc(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *qdisc = mnl_nlmsg_get_payload(message);
	struct qdisc_search *search = context;

	if ((unsigned int)qdisc->tcm_ifindex == search->device && qdisc->tcm_parent == TC_H_CLSACT)
		search->found = is_of_kind(message, "clsact") ? CLSACT_PRESENT : CLSACT_TAKEN;
	return MNL_CB_OK;
}

enum clsact tc_clsact(unsigned int device)
{
	struct qdisc_search search = { device, CLSACT_ABSENT };

	dump(RTM_GETQDISC, 0, 0, take_qdisc, &search);
	return search.found;
}

struct pair_search {
	unsigned int entry, exit, found;
};

static int count_qdisc(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *qdisc = mnl_nlmsg_get_payload(message);
	const unsigned int device = qdisc->tcm_ifindex;
	struct pair_search *search = context;

	search->found += (device == search->entry && is_of_kind(message, "fq")) ||
			 ((device == search->entry || device == search->exit) &&
			  is_of_kind(message, "clsact"));
	return MNL_CB_OK;
}

bool tc_has_timed_pair(const struct device *entry, unsigned int exit)
{
	struct pair_search search = { entry->index, exit, 0 };

	return dump(RTM_GETQDISC, 0, 0, count_qdisc, &search) && search.found == entry->queues + 2;
}

#define DECLARE_HOOK(name, device, point) \
	LIBBPF_OPTS(bpf_tc_hook, name, .ifindex = (device), .attach_point = (point))

bool tc_add_clsact(unsigned int device)
{
	DECLARE_HOOK(both, device, BPF_TC_INGRESS | BPF_TC_EGRESS);

	return !bpf_tc_hook_create(&both) || errno == EEXIST;
}

struct filter_search {
	enum kinship (*judge)(__u32 program, const void *context);
	const void *context;
	struct tc_place place;
	__u32 first_priority; /* of any filter; 0 if there is none */
};

/* For each program or other filter, in the order in which they run. */
static void meet(struct filter_search *search, struct tc_place place)
{
	enum kinship kinship;

	if (!search->judge || search->place.program)
		return;
	kinship = place.program ? search->judge(place.program, search->context) : STRANGER;
	place.is_hidden = search->place.is_hidden;
	if (kinship == WANTED)
		search->place = place;
	search->place.is_hidden |= kinship == STRANGER;
}

static int take_filter(const struct nlmsghdr *message, void *context)
{
	const struct tcmsg *filter = mnl_nlmsg_get_payload(message);
	const struct nlattr *options = netlink_find(message, sizeof(*filter), TCA_OPTIONS);
	__u32 priority = TC_H_MAJ(filter->tcm_info) >> 16, program = 0;
	struct filter_search *search = context;

	if (!search->first_priority || priority < search->first_priority)
		search->first_priority = priority;
	if (is_of_kind(message, "bpf"))
		program = netlink_number(netlink_find_nested(options, TCA_BPF_ID));

	/* Each priority begins with a message of its own. Other chains run only if jumped to. */
	if (filter->tcm_handle &&
	    !netlink_number(netlink_find(message, sizeof(*filter), TCA_CHAIN)))
		meet(search, (struct tc_place){ program, priority, filter->tcm_handle, false });
	return MNL_CB_OK;
}

static bool search_filters(unsigned int device, enum direction direction,
			   struct filter_search *search)
{
	const __u32 minor = direction == EGRESS ? TC_H_MIN_EGRESS : TC_H_MIN_INGRESS;

	return dump(RTM_GETTFILTER, device, TC_H_MAKE(TC_H_CLSACT, minor), take_filter, search);
}

bool tc_remove_clsact(unsigned int device)
{
	DECLARE_HOOK(both, device, BPF_TC_INGRESS | BPF_TC_EGRESS);
	struct filter_search search = {};

	if (tc_clsact(device) != CLSACT_PRESENT)
		return true;
	return search_filters(device, INGRESS, &search) &&
	       search_filters(device, EGRESS, &search) &&
	       (search.first_priority || !bpf_tc_hook_destroy(&both));
}

static bool set_filter(unsigned int device, enum bpf_tc_attach_point point, int program,
		       __u32 priority, __u32 handle, __u32 flags)
{
	LIBBPF_OPTS(bpf_tc_opts, filter, .prog_fd = program, .priority = priority, .handle = handle,
		    .flags = flags);
	DECLARE_HOOK(hook, device, point);

	return !bpf_tc_attach(&hook, &filter);
}

bool tc_set_ingress(unsigned int device, int program)
{
	return tc_add_clsact(device) &&
	       set_filter(device, BPF_TC_INGRESS, program, 1, 1, BPF_TC_F_REPLACE);
}

bool tc_set_egress(unsigned int device, int program)
{
	return tc_add_clsact(device) &&
	       set_filter(device, BPF_TC_EGRESS, program, 1, 1, BPF_TC_F_REPLACE);
}

bool tc_has_tcx(unsigned int device)
{
	__u32 count = 0;

	return !bpf_prog_query(device, TCX_TYPE(EGRESS), 0, NULL, NULL, &count);
}

struct tc_place tc_find(unsigned int device, enum direction direction,
			enum kinship (*judge)(__u32 program, const void *), const void *context)
{
	__u32 ids[TCX_MAX_PROGRAMS] = {}, count = TCX_MAX_PROGRAMS;
	struct filter_search search = { .judge = judge, .context = context };

	if (bpf_prog_query(device, TCX_TYPE(direction), 0, NULL, ids, &count))
		search_filters(device, direction, &search);
	for_each(id, ids)
		if (*id)
			meet(&search, (struct tc_place){ .program = *id });
	return search.place.program ? search.place : (struct tc_place){};
}

static bool attach_to_tcx(unsigned int device, enum direction direction, int program,
			  const struct tc_place *old)
{
	int replaced = old->program ? bpf_prog_get_fd_by_id(old->program) : 0;
	LIBBPF_OPTS(bpf_prog_attach_opts, options, .replace_prog_fd = replaced,
		    .flags = replaced ? BPF_F_REPLACE : TCX_AT_THE_FRONT);
	bool attached = !bpf_prog_attach_opts(program, device, TCX_TYPE(direction), &options);

	if (replaced)
		close_fd(&replaced);
	return attached;
}

/* Not with a low handle, which another tool may later claim. Other instances take the next. */
static bool add_filter(unsigned int device, enum direction direction, int program, __u32 priority)
{
	for (__u32 handle = OUR_PRIORITY;; handle++) {
		if (set_filter(device, point_of(direction), program, priority, handle, 0))
			return true;
		if (errno != EEXIST)
			return false;
	}
}

/* Nothing comes before priority 1, but a BPF filter can go ahead of other BPF filters there. */
static bool add_filter_in_front(unsigned int device, enum direction direction, int program)
{
	struct filter_search search = {};
	__u32 first;

	search_filters(device, direction, &search);
	first = search.first_priority;
	return first && first <= OUR_PRIORITY &&
	       add_filter(device, direction, program, first - (first > 1));
}

bool tc_attach(unsigned int device, enum direction direction, int program,
	       const struct tc_place *old)
{
	const bool is_there = old->program == id_of_program(program);

	if (is_there && !old->is_hidden)
		return true;
	if (tc_has_tcx(device) && old->is_hidden)
		return tc_detach(device, direction, old) &&
		       attach_to_tcx(device, direction, program, &(struct tc_place){});
	if (tc_has_tcx(device))
		return attach_to_tcx(device, direction, program, old);
	if ((!old->program || old->is_hidden) && add_filter_in_front(device, direction, program))
		return tc_detach(device, direction, old);
	if (!old->program)
		return add_filter(device, direction, program, OUR_PRIORITY);
	return is_there || set_filter(device, point_of(direction), program, old->priority,
				      old->handle, BPF_TC_F_REPLACE);
}

bool tc_detach(unsigned int device, enum direction direction, const struct tc_place *place)
{
	LIBBPF_OPTS(bpf_tc_opts, filter, .priority = place->priority, .handle = place->handle);
	DECLARE_HOOK(hook, device, point_of(direction));
	bool detached;
	int program;

	if (!place->program)
		return true;
	if (place->priority)
		return !bpf_tc_detach(&hook, &filter);
	program = bpf_prog_get_fd_by_id(place->program);
	detached = !bpf_prog_detach2(program, device, TCX_TYPE(direction));
	close_fd(&program);
	return detached;
}
