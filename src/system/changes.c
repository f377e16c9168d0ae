// SPDX-License-Identifier: GPL-2.0
#include "changes.h"

#include <fcntl.h>
#include <linux/net_namespace.h>
#include <linux/rtnetlink.h>
#include <string.h>
#include <sys/socket.h>

#include "netlink.h"

static bool turn_on(int fd, int option, int value)
{
	return !setsockopt(fd, SOL_NETLINK, option, &value, sizeof(value));
}

enum status changes_open(int *fd)
{
	static const int groups[] = { RTNLGRP_LINK, RTNLGRP_TC, RTNLGRP_IPV4_ROUTE,
				      RTNLGRP_IPV6_ROUTE, RTNLGRP_NSID };
	const struct sockaddr_nl any = { .nl_family = AF_NETLINK };
	bool listens;

	*fd = socket(AF_NETLINK, SOCK_RAW | SOCK_CLOEXEC | SOCK_NONBLOCK, NETLINK_ROUTE);
	listens = *fd >= 0 && !bind(*fd, (const void *)&any, sizeof(any));
	for_each(group, groups)
		listens = listens && turn_on(*fd, NETLINK_ADD_MEMBERSHIP, *group);
	if (!listens)
		return fail_errno("cannot listen for changes to network devices");
	if (!turn_on(*fd, NETLINK_LISTEN_ALL_NSID, true))
		return fail(
			NOT_PERMITTED,
			"watching other network namespaces needs CAP_NET_BROADCAST; run this as root, or add that");
	return OK;
}

static int id_in(const struct nlmsghdr *message)
{
	const struct nlattr *id =
		netlink_find(message, NLMSG_ALIGN(sizeof(struct rtgenmsg)), NETNSA_NSID);

	return id && (int)mnl_attr_get_u32(id) >= 0 ? (int)mnl_attr_get_u32(id) : CHANGES_ANYWHERE;
}

static int take_id(const struct nlmsghdr *message, void *id)
{
	*(int *)id = id_in(message);
	return MNL_CB_OK;
}

static void ask_for_id(int type, int netns_fd, int *id)
{
	const struct rtgenmsg header = {};
	struct request request;
	struct nlmsghdr *message = netlink_begin(&request, type, 0, &header, sizeof(header));

	mnl_attr_put_u32(message, NETNSA_FD, netns_fd);
	if (type == RTM_NEWNSID)
		mnl_attr_put_u32(message, NETNSA_NSID, NETNSA_NSID_NOT_ASSIGNED);
	netlink_ask(NETLINK_ROUTE, message, take_id, id);
}

int changes_subscribe(const char *path)
{
	int fd, id = CHANGES_ANYWHERE;

	if (!files_differ(path, "/proc/self/ns/net"))
		return CHANGES_HERE;
	fd = open(path, O_RDONLY | O_CLOEXEC);
	ask_for_id(RTM_NEWNSID, fd, &id);
	ask_for_id(RTM_GETNSID, fd, &id);
	close_fd(&fd);
	return id;
}

/* A namespace may have an id for itself, and its own changes then carry that. */
static int own_id(void)
{
	int fd = open("/proc/self/ns/net", O_RDONLY | O_CLOEXEC), id = CHANGES_ANYWHERE;

	ask_for_id(RTM_GETNSID, fd, &id);
	close_fd(&fd);
	return id;
}

static bool matters(const struct nlmsghdr *message)
{
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);

	if (message->nlmsg_type == RTM_NEWROUTE || message->nlmsg_type == RTM_DELROUTE)
		return !route->rtm_dst_len;
	return message->nlmsg_type != RTM_NEWNSID && message->nlmsg_type != RTM_DELNSID;
}

/* The kernel sends each change by itself, and its start is enough. */
void changes_read(int fd, void (*take)(int id, void *context), void *context)
{
	const int own = own_id();

	for (;;) {
		_Alignas(struct cmsghdr) char control[CMSG_SPACE(sizeof(int))];
		struct request start;
		struct msghdr header = { .msg_iov = &(struct iovec){ &start, sizeof(start) },
					 .msg_iovlen = 1,
					 .msg_control = control,
					 .msg_controllen = sizeof(control) };
		const struct nlmsghdr *message = (const void *)&start;
		int id = CHANGES_HERE;

		if (recvmsg(fd, &header, 0) < 0) {
			if (errno != ENOBUFS)
				return;
			take(CHANGES_ANYWHERE, context);
			continue;
		}
		if (CMSG_FIRSTHDR(&header))
			memcpy(&id, CMSG_DATA((struct cmsghdr *)control), sizeof(id));
		if (id == own)
			id = CHANGES_HERE;
		if (message->nlmsg_type == RTM_DELNSID && id == CHANGES_HERE)
			take(id_in(message), context);
		else if (matters(message))
			take(id, context);
	}
}
