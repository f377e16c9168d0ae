// SPDX-License-Identifier: GPL-2.0
#include "tap.h"

#include <arpa/inet.h>
#include <err.h>
#include <linux/if_ether.h>
#include <netpacket/packet.h>
#include <sys/socket.h>

int tap_open(const struct netns *sender)
{
	int tap, room = 64 << 20;

	netns_enter(sender);
	tap = socket(AF_PACKET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, htons(ETH_P_ALL));
	netns_leave();
	if (tap < 0 || setsockopt(tap, SOL_SOCKET, SO_RCVBUFFORCE, &room, sizeof(room)))
		err(1, "open a tap");
	return tap;
}

bool tap_read(int tap, struct segment *segment)
{
	struct sockaddr_ll from = {};
	struct packet packet;

	do {
		socklen_t length = sizeof(from);
		ssize_t size = recvfrom(tap, packet.bytes, MTU, 0, (void *)&from, &length);

		if (size <= 0)
			return false;
		packet.size = size;
		packet.segment = (struct segment){
			.from = from.sll_pkttype == PACKET_OUTGOING ? SENDER : RECEIVER,
		};
	} while (!packet_parse(&packet));
	*segment = packet.segment;
	return true;
}
