// SPDX-License-Identifier: GPL-2.0
/* Both ends of one reliable ENet channel. tests/bench/relay.h says what the descriptors are. */
#include <enet/enet.h>
#include <err.h>
#include <poll.h>
#include <stdbool.h>
#include <sys/mman.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bench/relay.h"

static ENetHost *host_on(int fd)
{
	ENetHost *host = enet_host_create(NULL, 1, 1, 0, 0);

	if (!host || dup2(fd, host->socket) < 0)
		errx(1, "cannot create an ENet host");
	return host;
}

static void connect_to(ENetHost *host, int fd)
{
	struct sockaddr_in peer = {};

	if (getsockname(fd, (struct sockaddr *)&peer, &(socklen_t){ sizeof(peer) }) ||
	    !enet_host_connect(host, &(ENetAddress){ peer.sin_addr.s_addr, ntohs(peer.sin_port) },
			       1, 0))
		errx(1, "cannot connect with ENet");
}

/* Returns whether it has more to do without being woken. */
static bool serve(ENetHost *host, int application)
{
	ENetPeer *peer = &host->peers[0];
	char message[LARGEST_MESSAGE];
	ENetEvent event;
	ssize_t size;

	while ((size = recv(application, message, sizeof(message), MSG_DONTWAIT)) > 0)
		enet_peer_send(peer, 0,
			       enet_packet_create(message, size, ENET_PACKET_FLAG_RELIABLE));
	if (!size)
		_exit(0);
	while (enet_host_service(host, &event, 0) > 0) {
		if (event.type == ENET_EVENT_TYPE_DISCONNECT)
			errx(1, "the ENet connection broke");
		if (event.type != ENET_EVENT_TYPE_RECEIVE)
			continue;
		if (write(application, event.packet->data, event.packet->dataLength) < 0)
			err(1, "deliver a message");
		enet_packet_destroy(event.packet);
	}
	return !enet_list_empty(&peer->sentReliableCommands);
}

int main(void)
{
	struct pollfd watched[RELAY_FDS];
	ENetHost *hosts[2];
	bool is_waiting;

	if (enet_initialize() || mlockall(MCL_CURRENT))
		err(1, "start ENet");
	for (int i = 0; i < 2; i++)
		hosts[i] = host_on(RELAY_NETWORK + i);
	connect_to(hosts[0], RELAY_NETWORK + 1);
	for (int i = 0; i < RELAY_FDS; i++)
		watched[i] = (struct pollfd){ RELAY_APPLICATION + i, POLLIN };

	/* ENet has no timer of its own. This serves it every millisecond while an ACK is due. */
	for (;; poll(watched, RELAY_FDS, is_waiting ? 1 : 100)) {
		is_waiting = serve(hosts[0], RELAY_APPLICATION);
		is_waiting |= serve(hosts[1], RELAY_APPLICATION + 1);
	}
}
