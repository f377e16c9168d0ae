/* SPDX-License-Identifier: GPL-2.0 */
/* Private network namespaces and their devices. Any failure ends the process. */
#ifndef RTOR_NETNS_H
#define RTOR_NETNS_H

#include <stdbool.h>

#define LAB_DEVICE "lab0"
#define LAB_MAC 2, 0, 0, 0, 0x77, 0x65 /* of both ends of a cable */
#define ADD_QDISC "tc qdisc add dev " LAB_DEVICE " "

/* The receiver has this too, for SCTP. */
#define SECOND_ADDRESS "192.0.2.3"

/* And for a crowd, up to PEER_ADDRESSES from this one on. */
#define FIRST_PEER "192.0.2.128"
#define PEER_ADDRESSES 127

enum side {
	SENDER,
	RECEIVER,
	SIDES
};

struct route {
	bool quickack;		 /* ACK every segment at once */
	unsigned int rto_min_ms; /* lock rto_min, unless 0 */
};

struct netns {
	int fd;
	int tun;
};

const char *netns_address(enum side side, int family);

/* The namespace has no name, and goes when its last descriptor and socket do. */
struct netns netns_create(enum side side, const struct route *route);

/*
 * A sender whose device is Ethernet with its offloads on. Its cable leads to @router, a new
 * namespace that forwards to the TUN device, and there segments and fills in checksums.
 */
struct netns netns_create_on_ethernet(const struct route *route, struct netns *router);

/* A sender and a receiver at the two ends of a veth pair, with no TUN device. */
void netns_create_joined(struct netns netns[SIDES], const struct route routes[SIDES]);
void netns_close(struct netns *netns);

void netns_enter(const struct netns *netns);
void netns_leave(void);

/* Has the rtor that is loaded at @pin_dir hook a device there. The hook ends with the namespace. */
void netns_hook(const struct netns *netns, const char *device, const char *pin_dir);
void netns_unhook(const struct netns *netns, const char *device, const char *pin_dir);

/* Runs tests/lab/rewire there. */
void netns_rewire(const struct netns *netns, const struct netns *other, const char *way);

/* Runs a shell command there. */
void netns_shell(const struct netns *netns, const char *command);

/* @setting is "name=value" under net.ipv4. False if this kernel has no such name. */
bool netns_sysctl(const struct netns *netns, const char *setting);

/* One of its counters in /proc/net/netstat. */
unsigned long netns_counter(const struct netns *netns, const char *name);

#endif
