// SPDX-License-Identifier: GPL-2.0
#include "devices.h"

#include <netinet/in.h>

#include <linux/if_tunnel.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <net/if_arp.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "netlink.h"

#define LARGEST_MTU 65535
#define ALTERNATIVE_NAME_SIZE 128

static struct nlmsghdr *begin(struct request *request, int type, int flags, struct ifinfomsg link)
{
	return netlink_begin(request, type, flags, &link, sizeof(link));
}

static bool needs_route(const struct ifinfomsg *link, const char *kind, const struct nlattr *data)
{
	if (link->ifi_type == ARPHRD_TUNNEL || link->ifi_type == ARPHRD_TUNNEL6 ||
	    link->ifi_type == ARPHRD_SIT)
		return !(link->ifi_flags & IFF_POINTOPOINT) ||
		       netlink_find_nested(data, IFLA_IPTUN_COLLECT_METADATA);
	if (strcmp(kind, "vxlan") == 0) {
		const struct nlattr *flag = netlink_find_nested(data, IFLA_VXLAN_COLLECT_METADATA);

		return flag && mnl_attr_get_u8(flag);
	}
	if (strcmp(kind, "geneve") == 0)
		return netlink_find_nested(data, IFLA_GENEVE_COLLECT_METADATA);
	return (strstr(kind, "gre") || strstr(kind, "erspan")) &&
	       netlink_find_nested(data, IFLA_GRE_COLLECT_METADATA);
}

static int take_device(const struct nlmsghdr *message, void *context)
{
	const struct ifinfomsg *link = mnl_nlmsg_get_payload(message);
	const struct nlattr *info = netlink_find(message, sizeof(*link), IFLA_LINKINFO);
	const char *kind = netlink_text(netlink_find_nested(info, IFLA_INFO_KIND));
	struct device *device = context;

	*device = (struct device){ .index = link->ifi_index,
				   .type = link->ifi_type,
				   .up = link->ifi_flags & IFF_UP };
	device->queues = netlink_number(netlink_find(message, sizeof(*link), IFLA_NUM_TX_QUEUES));
	device->needs_route = needs_route(link, kind, netlink_find_nested(info, IFLA_INFO_DATA));
	if (strcmp(kind, "macsec") == 0 && !netlink_find(message, sizeof(*link), IFLA_LINK_NETNSID))
		device->secures = netlink_number(netlink_find(message, sizeof(*link), IFLA_LINK));
	snprintf(device->name, sizeof(device->name), "%s",
		 netlink_text(netlink_find(message, sizeof(*link), IFLA_IFNAME)));
	snprintf(device->alias, sizeof(device->alias), "%s",
		 netlink_text(netlink_find(message, sizeof(*link), IFLA_IFALIAS)));
	return MNL_CB_OK;
}

bool device_find(const char *name, struct device *device)
{
	struct request request;
	struct nlmsghdr *message = begin(&request, RTM_GETLINK, 0, (struct ifinfomsg){});

	errno = ENODEV;
	if (strlen(name) >= ALTERNATIVE_NAME_SIZE)
		return false;
	mnl_attr_put_strz(message, strlen(name) < IF_NAMESIZE ? IFLA_IFNAME : IFLA_ALT_IFNAME,
			  name);
	return netlink_ask(NETLINK_ROUTE, message, take_device, device);
}

bool device_at(unsigned int index, struct device *device)
{
	struct request request;
	struct nlmsghdr *message =
		begin(&request, RTM_GETLINK, 0, (struct ifinfomsg){ .ifi_index = index });

	return netlink_ask(NETLINK_ROUTE, message, take_device, device);
}

static bool push(struct devices *devices, const struct device *device)
{
	struct device *last = append(devices->entry, devices->count);

	if (last)
		*last = *device;
	return last;
}

bool devices_have(const struct devices *devices, unsigned int index)
{
	for_count(device, devices->entry, devices->count)
		if (device->index == index)
			return true;
	return false;
}

enum status devices_add(struct devices *devices, const struct device *device)
{
	if (devices_have(devices, device->index) || push(devices, device))
		return OK;
	return fail_errno("cannot list network devices");
}

static int take_another(const struct nlmsghdr *message, void *devices)
{
	struct device device;

	take_device(message, &device);
	return push(devices, &device) ? MNL_CB_OK : MNL_CB_ERROR;
}

enum status devices_list(struct devices *devices)
{
	struct request request;
	struct nlmsghdr *message = begin(&request, RTM_GETLINK, NLM_F_DUMP, (struct ifinfomsg){});

	mnl_attr_put_u32(message, IFLA_EXT_MASK, RTEXT_FILTER_SKIP_STATS);
	return netlink_ask(NETLINK_ROUTE, message, take_another, devices) ?
		       OK :
		       fail_errno("cannot list network devices");
}

static bool add_by_index(struct devices *devices, unsigned int index)
{
	struct device device;

	return !device_at(index, &device) || !devices_add(devices, &device);
}

struct route_search {
	struct devices *devices;
	bool only_default;
};

/* Every device that is up has one. */
static bool is_link_local(const struct nlmsghdr *message, const struct rtmsg *route)
{
	const struct nlattr *to = netlink_find(message, sizeof(*route), RTA_DST);

	return to && route->rtm_family == AF_INET6 &&
	       IN6_IS_ADDR_LINKLOCAL(mnl_attr_get_payload(to));
}

static int take_route(const struct nlmsghdr *message, void *context)
{
	const struct route_search *search = context;
	struct devices *devices = search->devices;
	const struct rtmsg *route = mnl_nlmsg_get_payload(message);
	const struct nlattr *hops = netlink_find(message, sizeof(*route), RTA_MULTIPATH);
	int left = hops ? mnl_attr_get_payload_len(hops) : 0;
	bool added;

	if ((route->rtm_dst_len && search->only_default) || route->rtm_table != RT_TABLE_MAIN ||
	    route->rtm_type != RTN_UNICAST || is_link_local(message, route) ||
	    (route->rtm_family != AF_INET && route->rtm_family != AF_INET6))
		return MNL_CB_OK;
	added = add_by_index(devices,
			     netlink_number(netlink_find(message, sizeof(*route), RTA_OIF)));
	for (const struct rtnexthop *hop = hops ? mnl_attr_get_payload(hops) : NULL;
	     left >= (int)sizeof(*hop) && RTNH_OK(hop, left);
	     left -= RTNH_ALIGN(hop->rtnh_len), hop = RTNH_NEXT(hop))
		added &= add_by_index(devices, hop->rtnh_ifindex);
	return added ? MNL_CB_OK : MNL_CB_ERROR;
}

enum status devices_with_route(struct devices *devices, bool only_default)
{
	const struct rtmsg any = {};
	struct request request;

	return netlink_ask(NETLINK_ROUTE,
			   netlink_begin(&request, RTM_GETROUTE, NLM_F_DUMP, &any, sizeof(any)),
			   take_route, &(struct route_search){ devices, only_default }) ?
		       OK :
		       fail_errno("cannot list routes");
}

/* The sysctl is thorough but may be read-only. Without it, IPv6 is at least given no address. */
static void keep_ipv6_off(const char *name)
{
	struct request request;
	struct nlmsghdr *message = begin(&request, RTM_SETLINK, 0, (struct ifinfomsg){});
	struct nlattr *families, *ipv6;
	char path[64];

	mnl_attr_put_strz(message, IFLA_IFNAME, name);
	families = mnl_attr_nest_start(message, IFLA_AF_SPEC);
	ipv6 = mnl_attr_nest_start(message, AF_INET6);
	mnl_attr_put_u8(message, IFLA_INET6_ADDR_GEN_MODE, IN6_ADDR_GEN_MODE_NONE);
	mnl_attr_nest_end(message, ipv6);
	mnl_attr_nest_end(message, families);
	netlink_ask(NETLINK_ROUTE, message, NULL, NULL);

	snprintf(path, sizeof(path), "/proc/sys/net/ipv6/conf/%s/disable_ipv6", name);
	write_text(path, "1");
}

static void put_end(struct nlmsghdr *message, const char *name, unsigned int queues)
{
	mnl_attr_put_strz(message, IFLA_IFNAME, name);
	mnl_attr_put_u32(message, IFLA_MTU, LARGEST_MTU);
	mnl_attr_put_u32(message, IFLA_NUM_TX_QUEUES, queues);
	mnl_attr_put_u32(message, IFLA_NUM_RX_QUEUES, 1);

	/*
	 * From the start, as dhcpcd brings up every new device. The mode applies once the kernel
	 * has looked at the carrier, and the state until then.
	 */
	mnl_attr_put_u8(message, IFLA_LINKMODE, IF_LINK_MODE_DORMANT);
	mnl_attr_put_u8(message, IFLA_OPERSTATE, IF_OPER_DORMANT);
}

bool device_create_pair(const char *entry, const char *exit, unsigned int queues)
{
	const struct ifinfomsg quiet = { .ifi_flags = IFF_NOARP,
					 .ifi_change = IFF_NOARP | IFF_MULTICAST };
	struct request request;
	struct nlmsghdr *message = begin(&request, RTM_NEWLINK, NLM_F_CREATE | NLM_F_EXCL, quiet);
	struct nlattr *info, *data, *peer;

	put_end(message, entry, queues);
	info = mnl_attr_nest_start(message, IFLA_LINKINFO);
	mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	peer = mnl_attr_nest_start(message, VETH_INFO_PEER);
	memcpy(mnl_nlmsg_put_extra_header(message, sizeof(quiet)), &quiet, sizeof(quiet));
	put_end(message, exit, 1);
	mnl_attr_put_u32(message, IFLA_GSO_MAX_SEGS, 1);
	mnl_attr_nest_end(message, peer);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	if (!netlink_ask(NETLINK_ROUTE, message, NULL, NULL))
		return false;
	keep_ipv6_off(entry);
	keep_ipv6_off(exit);
	return true;
}

bool device_set_alias(unsigned int index, const char *alias)
{
	struct request request;
	struct nlmsghdr *message =
		begin(&request, RTM_SETLINK, 0, (struct ifinfomsg){ .ifi_index = index });

	mnl_attr_put(message, IFLA_IFALIAS, strlen(alias), alias);
	return netlink_ask(NETLINK_ROUTE, message, NULL, NULL);
}

static bool ask(int type, struct ifinfomsg link)
{
	struct request request;

	return netlink_ask(NETLINK_ROUTE, begin(&request, type, 0, link), NULL, NULL);
}

bool device_bring_up(unsigned int index)
{
	return ask(RTM_SETLINK, (struct ifinfomsg){ .ifi_index = index,
						    .ifi_flags = IFF_UP,
						    .ifi_change = IFF_UP });
}

bool device_delete(unsigned int index)
{
	return ask(RTM_DELLINK, (struct ifinfomsg){ .ifi_index = index }) || errno == ENODEV;
}
