// SPDX-License-Identifier: GPL-2.0
#include "netns.h"

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <libmnl/libmnl.h>
#include <linux/if_tun.h>
#include <linux/rtnetlink.h>
#include <linux/veth.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/ioctl.h>
#include <unistd.h>

/* Long enough that the device never drops what the link has yet to read. */
#define QUEUE_LENGTH 32000
#define MESSAGE_SIZE 1024

/* The router's end of the veth pair. */
#define ROUTER_PORT "port"

static int home = -1;

const char *netns_address(enum side side, int family)
{
	if (family == AF_INET6)
		return side == SENDER ? "2001:db8::1" : "2001:db8::2";
	return side == SENDER ? "192.0.2.1" : "192.0.2.2";
}

static struct nlmsghdr *begin(char *buffer, int type, int flags, const void *header, size_t size)
{
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);

	message->nlmsg_type = type;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	memcpy(mnl_nlmsg_put_extra_header(message, size), header, size);
	return message;
}

static void request(const struct nlmsghdr *message, const char *what)
{
	struct mnl_socket *netlink = mnl_socket_open(NETLINK_ROUTE);
	char reply[MESSAGE_SIZE];
	ssize_t length;

	if (!netlink || mnl_socket_sendto(netlink, message, message->nlmsg_len) < 0)
		err(1, "%s", what);
	length = mnl_socket_recvfrom(netlink, reply, sizeof(reply));
	if (length < 0 || mnl_cb_run(reply, length, 0, 0, NULL, NULL) < 0)
		err(1, "%s", what);
	mnl_socket_close(netlink);
}

static void put_address(struct nlmsghdr *message, int type, const char *text, int family)
{
	struct in6_addr address;

	inet_pton(family, text, &address);
	mnl_attr_put(message, type, family == AF_INET ? 4 : 16, &address);
}

static void bring_up(const char *device)
{
	struct ifinfomsg link = { .ifi_index = if_nametoindex(device),
				  .ifi_flags = IFF_UP,
				  .ifi_change = IFF_UP };
	char buffer[MESSAGE_SIZE] = {};
	struct nlmsghdr *message = begin(buffer, RTM_NEWLINK, 0, &link, sizeof(link));

	mnl_attr_put_u32(message, IFLA_TXQLEN, QUEUE_LENGTH);
	request(message, "bring a device up");
}

static void add_address(const char *text, int family)
{
	struct ifaddrmsg address = { .ifa_family = family,
				     .ifa_prefixlen = family == AF_INET ? 32 : 128,
				     .ifa_flags = IFA_F_NODAD,
				     .ifa_index = if_nametoindex(LAB_DEVICE) };
	char buffer[MESSAGE_SIZE] = {};
	struct nlmsghdr *message =
		begin(buffer, RTM_NEWADDR, NLM_F_CREATE, &address, sizeof(address));

	put_address(message, IFA_LOCAL, text, family);
	request(message, "add an address");
}

static void add_route(const char *to, int family, const char *device, const struct route *route)
{
	struct rtmsg header = { .rtm_family = family,
				.rtm_dst_len = family == AF_INET ? 32 : 128,
				.rtm_table = RT_TABLE_MAIN,
				.rtm_protocol = RTPROT_STATIC,
				.rtm_scope = RT_SCOPE_LINK,
				.rtm_type = RTN_UNICAST };
	char buffer[MESSAGE_SIZE] = {};
	struct nlmsghdr *message =
		begin(buffer, RTM_NEWROUTE, NLM_F_CREATE, &header, sizeof(header));
	struct nlattr *metrics;

	put_address(message, RTA_DST, to, family);
	mnl_attr_put_u32(message, RTA_OIF, if_nametoindex(device));
	metrics = mnl_attr_nest_start(message, RTA_METRICS);
	mnl_attr_put_u32(message, RTAX_QUICKACK, route->quickack);
	if (route->rto_min_ms) {
		mnl_attr_put_u32(message, RTAX_RTO_MIN, route->rto_min_ms);
		mnl_attr_put_u32(message, RTAX_LOCK, 1 << RTAX_RTO_MIN);
	}
	mnl_attr_nest_end(message, metrics);
	request(message, "add a route");
}

/* These two leave the caller inside the new namespace. */
static struct netns enter_new(void)
{
	struct netns netns = { .tun = -1 };

	if (home < 0)
		home = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
	if (home < 0 || unshare(CLONE_NEWNET))
		err(1, "create a network namespace (the lab needs root)");
	netns.fd = open("/proc/thread-self/ns/net", O_RDONLY | O_CLOEXEC);
	if (netns.fd < 0)
		err(1, "open a network namespace");
	bring_up("lo");
	return netns;
}

static struct netns enter_new_with_tun(void)
{
	struct ifreq device = { .ifr_name = LAB_DEVICE, .ifr_flags = IFF_TUN | IFF_NO_PI };
	struct netns netns = enter_new();

	netns.tun = open("/dev/net/tun", O_RDWR | O_NONBLOCK | O_CLOEXEC);
	if (netns.tun < 0 || ioctl(netns.tun, TUNSETIFF, &device))
		err(1, "create a TUN device");
	return netns;
}

/* Gives the namespace that the caller is in its addresses and routes, and leaves it. */
static void settle(const struct netns *netns, enum side side, const struct route *route)
{
	bring_up(LAB_DEVICE);
	for (int family = AF_INET; family <= AF_INET6; family += AF_INET6 - AF_INET) {
		add_address(netns_address(side, family), family);
		add_route(netns_address(!side, family), family, LAB_DEVICE, route);
	}
	if (side == RECEIVER)
		add_address(SECOND_ADDRESS, AF_INET);
	else
		add_route(SECOND_ADDRESS, AF_INET, LAB_DEVICE, route);
	netns_leave();

	/* One connection must not start from what another measured. */
	netns_sysctl(netns, "tcp_no_metrics_save=1");
}

struct netns netns_create(enum side side, const struct route *route)
{
	struct netns netns = enter_new_with_tun();

	settle(&netns, side, route);
	return netns;
}

/* A device without ARP sends to its own address, so with the same at both ends none is needed. */
static void put_end(struct nlmsghdr *message, const char *name)
{
	static const uint8_t address[] = { LAB_MAC };

	mnl_attr_put_strz(message, IFLA_IFNAME, name);
	mnl_attr_put(message, IFLA_ADDRESS, sizeof(address), address);
}

static void add_cable_to(const struct netns *other, const char *port)
{
	const struct ifinfomsg link = { .ifi_flags = IFF_NOARP, .ifi_change = IFF_NOARP };
	char buffer[MESSAGE_SIZE] = {};
	struct nlmsghdr *message = begin(buffer, RTM_NEWLINK, NLM_F_CREATE, &link, sizeof(link));
	struct nlattr *info, *data, *peer;

	put_end(message, LAB_DEVICE);
	info = mnl_attr_nest_start(message, IFLA_LINKINFO);
	mnl_attr_put_strz(message, IFLA_INFO_KIND, "veth");
	data = mnl_attr_nest_start(message, IFLA_INFO_DATA);
	peer = mnl_attr_nest_start(message, VETH_INFO_PEER);
	memcpy(mnl_nlmsg_put_extra_header(message, sizeof(link)), &link, sizeof(link));
	put_end(message, port);
	mnl_attr_put_u32(message, IFLA_NET_NS_FD, other->fd);
	mnl_attr_nest_end(message, peer);
	mnl_attr_nest_end(message, data);
	mnl_attr_nest_end(message, info);
	request(message, "create a veth pair");
}

struct netns netns_create_on_ethernet(const struct route *route, struct netns *router)
{
	const struct route plain = {};
	struct netns sender;

	*router = enter_new_with_tun();
	sender = enter_new();
	add_cable_to(router, ROUTER_PORT);
	settle(&sender, SENDER, route);

	netns_enter(router);
	bring_up(LAB_DEVICE);
	bring_up(ROUTER_PORT);
	for (int family = AF_INET; family <= AF_INET6; family += AF_INET6 - AF_INET) {
		add_route(netns_address(SENDER, family), family, ROUTER_PORT, &plain);
		add_route(netns_address(RECEIVER, family), family, LAB_DEVICE, &plain);
	}
	netns_sysctl(router, "ip_forward=1");
	netns_sysctl(router, "../ipv6/conf/all/forwarding=1");
	sender.tun = router->tun;
	router->tun = -1;
	return sender;
}

void netns_create_joined(struct netns netns[SIDES], const struct route routes[SIDES])
{
	netns[RECEIVER] = enter_new();
	netns[SENDER] = enter_new();
	add_cable_to(&netns[RECEIVER], LAB_DEVICE);
	for (enum side side = 0; side < SIDES; side++) {
		netns_enter(&netns[side]);
		settle(&netns[side], side, &routes[side]);
	}
}

void netns_close(struct netns *netns)
{
	if (netns->tun >= 0)
		close(netns->tun);
	close(netns->fd);
}

void netns_enter(const struct netns *netns)
{
	if (setns(netns->fd, CLONE_NEWNET))
		err(1, "enter a network namespace");
}

void netns_leave(void)
{
	netns_enter(&(struct netns){ .fd = home });
}

void netns_shell(const struct netns *netns, const char *command)
{
	netns_enter(netns);
	if (system(command))
		errx(1, "failed: %s", command);
	netns_leave();
}

void netns_rewire(const struct netns *netns, const struct netns *other, const char *way)
{
	char command[256];

	snprintf(command, sizeof(command), "tests/lab/rewire %s /proc/%d/fd/%d", way, getpid(),
		 other->fd);
	netns_shell(netns, command);
}

static void change_hook(const struct netns *netns, const char *verb, const char *device,
			const char *pin_dir)
{
	char command[256];

	snprintf(command, sizeof(command),
		 "\"${RTOR:-build/rtor}\" %s --pin-dir '%s' --dev %s >/dev/null", verb, pin_dir,
		 device);
	netns_shell(netns, command);
}

void netns_hook(const struct netns *netns, const char *device, const char *pin_dir)
{
	change_hook(netns, "load", device, pin_dir);
}

void netns_unhook(const struct netns *netns, const char *device, const char *pin_dir)
{
	change_hook(netns, "unload", device, pin_dir);
}

bool netns_sysctl(const struct netns *netns, const char *setting)
{
	int length = strcspn(setting, "=");
	char path[128];
	int fd;

	snprintf(path, sizeof(path), "/proc/sys/net/ipv4/%.*s", length, setting);
	netns_enter(netns);
	fd = open(path, O_WRONLY | O_CLOEXEC);
	netns_leave();
	if (fd < 0 && errno == ENOENT)
		return false;
	if (fd < 0 || dprintf(fd, "%s\n", setting + length + 1) < 0)
		err(1, "set %s", setting);
	close(fd);
	return true;
}

/* The file has a line of names and then one of values, first of all for TCP. */
unsigned long netns_counter(const struct netns *netns, const char *name)
{
	static char names[8192], values[8192];
	char *value = NULL, *word = NULL;
	FILE *file;

	netns_enter(netns);
	file = fopen("/proc/thread-self/net/netstat", "re");
	netns_leave();
	if (!file)
		err(1, "read a namespace's counters");
	while (!word && fgets(names, sizeof(names), file) && fgets(values, sizeof(values), file)) {
		char *rest = names;

		value = values;
		while ((word = strsep(&rest, " \n")) && strcmp(word, name) != 0)
			strsep(&value, " ");
	}
	fclose(file);
	if (!word || !value)
		errx(1, "this kernel has no counter %s", name);
	return strtoul(value, NULL, 10);
}
