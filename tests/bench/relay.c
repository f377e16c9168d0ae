// SPDX-License-Identifier: GPL-2.0
#include "relay.h"

#include <arpa/inet.h>
#include <err.h>
#include <fcntl.h>
#include <sys/epoll.h>
#include <sys/wait.h>
#include <unistd.h>

#define PORT 0x4000

static int bound_socket(const struct lab *lab, enum side side, uint16_t port)
{
	struct sockaddr_in address = { AF_INET,
				       htons(port),
				       { inet_addr(netns_address(side, AF_INET)) } };
	int fd;

	netns_enter(&lab->netns[side]);
	fd = socket(AF_INET, SOCK_DGRAM | SOCK_NONBLOCK | SOCK_CLOEXEC, 0);
	netns_leave();
	if (bind(fd, (struct sockaddr *)&address, sizeof(address)))
		err(1, "bind a relay's socket");
	return fd;
}

/* After a loss, a relay may hand over many messages as one. */
static void on_ready(struct watcher *watcher)
{
	struct relay *relay = (struct relay *)watcher;
	char message[LARGEST_MESSAGE];
	ssize_t size;

	for (enum side side = 0; side < SIDES; side++) {
		while ((size = recv(relay->application[side], message, sizeof(message),
				    MSG_DONTWAIT | MSG_TRUNC)) > 0)
			relay->received[side] += size;
		if (!size)
			errx(1, "a relay has ended");
	}
}

static void become_relay(const char *program, int fds[RELAY_FDS])
{
	for (int i = 0; i < RELAY_FDS; i++)
		fds[i] = fcntl(fds[i], F_DUPFD_CLOEXEC, RELAY_APPLICATION + RELAY_FDS);
	for (int i = 0; i < RELAY_FDS; i++)
		dup2(fds[i], RELAY_APPLICATION + i);
	execl(program, program, NULL);
	err(1, "run %s", program);
}

void relay_start(struct relay *relay, struct lab *lab, const char *program, uint16_t number)
{
	struct epoll_event event = { EPOLLIN, { relay } };
	int theirs[RELAY_FDS], pair[2];

	*relay = (struct relay){ { on_ready }, .flow = 2 * number + 1 };
	for (enum side side = 0; side < SIDES; side++) {
		if (socketpair(AF_UNIX, SOCK_SEQPACKET | SOCK_CLOEXEC, 0, pair) ||
		    epoll_ctl(lab->epoll, EPOLL_CTL_ADD, pair[0], &event))
			err(1, "connect to a relay");
		relay->application[side] = pair[0];
		theirs[side] = pair[1];
	}
	theirs[SIDES + SENDER] = bound_socket(lab, SENDER, PORT + number);
	theirs[SIDES + RECEIVER] = bound_socket(lab, RECEIVER, (PORT + number) ^ relay->flow);
	relay->pid = fork();
	if (relay->pid < 0)
		err(1, "start a relay");
	if (!relay->pid)
		become_relay(program, theirs);
	for (int i = 0; i < RELAY_FDS; i++)
		close(theirs[i]);
}

void relay_send(struct relay *relay, enum side from, uint32_t bytes)
{
	static const char message[LARGEST_MESSAGE];

	if (bytes > sizeof(message) || write(relay->application[from], message, bytes) < 0)
		errx(1, "cannot hand a relay %u bytes", bytes);
}

void relay_stop(struct relay *relay)
{
	for (enum side side = 0; side < SIDES; side++)
		close(relay->application[side]);
	waitpid(relay->pid, NULL, 0);
}
