// SPDX-License-Identifier: GPL-2.0
#include "assoc.h"

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <fcntl.h>
#include <netdb.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <unistd.h>

#include "scenes.h"

/* The sender's port is this XOR the flow, which stays below those of TCP's ephemeral ports. */
#define PORT 0x4000
#define MAX_FLOWS 4095

#define MAX_MESSAGE 2000
#define PATIENCE (600 * SECOND)

static struct sockaddr_storage address_of(const char *text, int port)
{
	const struct addrinfo hints = { .ai_flags = AI_NUMERICHOST };
	struct sockaddr_storage address = {};
	struct addrinfo *found;

	if (getaddrinfo(text, NULL, &hints, &found))
		errx(1, "'%s' is no address", text);
	memcpy(&address, found->ai_addr, found->ai_addrlen);
	freeaddrinfo(found);
	((struct sockaddr_in *)&address)->sin_port = htons(port);
	return address;
}

static struct sockaddr_storage first_address(const struct assoc *assoc, enum side side)
{
	return address_of(netns_address(side, assoc->lab->config.ipv6 ? AF_INET6 : AF_INET),
			  side == SENDER ? PORT ^ assoc->flow : PORT);
}

#define set_option(fd, level, name, ...)                                            \
	do {                                                                        \
		if (setsockopt(fd, level, name, &__VA_ARGS__, sizeof(__VA_ARGS__))) \
			err(1, "set " #name);                                       \
	} while (0)

void assoc_set(const struct assoc *assoc, int option, bool on)
{
	if (seteuid(NOBODY))
		err(1, "drop privileges");
	set_option(assoc->fd[SENDER], IPPROTO_SCTP, option,
		   (struct sctp_assoc_value){ assoc->id, on });
	if (seteuid(0))
		err(1, "regain privileges");
}

static void open_socket(struct assoc *assoc, enum side side, const struct assoc_config *config)
{
	bool many = side == SENDER && config->origin >= ONE_TO_MANY;
	struct sockaddr_storage address = first_address(assoc, side);
	int fd;

	netns_enter(&assoc->lab->netns[side]);
	fd = socket(address.ss_family, (many ? SOCK_SEQPACKET : SOCK_STREAM) | SOCK_NONBLOCK,
		    IPPROTO_SCTP);
	netns_leave();
	if (fd < 0)
		err(1, "create an SCTP socket");
	set_option(fd, SOL_SOCKET, SO_REUSEADDR, (int){ 1 });
	if (bind(fd, (void *)&address, sizeof(address)))
		err(1, "bind");
	assoc->fd[side] = fd;

	set_option(fd, IPPROTO_SCTP, SCTP_NODELAY, (int){ !config->nagle });
	if (config->buffer[side])
		set_option(fd, SOL_SOCKET, side == SENDER ? SO_SNDBUFFORCE : SO_RCVBUFFORCE,
			   (int){ config->buffer[side] / 2 });
	if (side == RECEIVER && config->prompt)
		set_option(fd, IPPROTO_SCTP, SCTP_DELAYED_SACK,
			   (struct sctp_sack_info){ .sack_freq = 1 });
	if (config->no_heartbeats)
		set_option(fd, IPPROTO_SCTP, SCTP_PEER_ADDR_PARAMS,
			   (struct sctp_paddrparams){ .spp_flags = SPP_HB_DISABLE });
	address = address_of(SECOND_ADDRESS, PORT);
	if (side == RECEIVER && config->multihomed &&
	    sctp_bindx(fd, (void *)&address, 1, SCTP_BINDX_ADD_ADDR))
		err(1, "bind a second address");
}

static void run_until(struct assoc *assoc, bool (*done)(const struct assoc *), const char *what)
{
	int64_t deadline = now_ns() + PATIENCE;

	while (!done(assoc)) {
		if (now_ns() >= deadline)
			errx(1, "an association failed to %s", what);
		lab_step(assoc->lab, deadline);
	}
}

static bool is_established(const struct assoc *assoc)
{
	return assoc_status(assoc).sstat_state == SCTP_ESTABLISHED;
}

static bool second_is_confirmed(const struct assoc *assoc)
{
	struct sctp_paddrinfo info = { assoc->id, address_of(SECOND_ADDRESS, PORT) };

	return !sctp_opt_info(assoc->fd[SENDER], assoc->id, SCTP_GET_PEER_ADDR_INFO, &info,
			      &(socklen_t){ sizeof(info) }) &&
	       info.spinfo_state == SCTP_ACTIVE;
}

static void replace(int *fd, int with)
{
	if (with < 0 || fcntl(with, F_SETFL, O_NONBLOCK))
		err(1, "take an association over");
	close(*fd);
	*fd = with;
}

static void shake_hands(struct assoc *assoc, enum side client)
{
	struct sockaddr_storage server = first_address(assoc, !client);
	int64_t deadline = now_ns() + PATIENCE;
	sctp_assoc_t id = 0;
	int fd;

	if (listen(assoc->fd[!client], 1) ||
	    (sctp_connectx(assoc->fd[client], (void *)&server, 1, &id) && errno != EINPROGRESS))
		err(1, "connect");
	while ((fd = accept(assoc->fd[!client], NULL, NULL)) < 0 && now_ns() < deadline)
		lab_step(assoc->lab, deadline);
	replace(&assoc->fd[!client], fd);
	assoc->id = client == SENDER ? id : 0;
	run_until(assoc, is_established, "open");
}

static void on_ready(struct watcher *watcher)
{
	while (assoc_read((struct assoc *)watcher))
		;
}

struct assoc *assoc_open(struct lab *lab, const struct assoc_config *config)
{
	struct assoc *assoc = calloc(1, sizeof(*assoc));
	struct epoll_event event = { EPOLLIN | EPOLLET, { assoc } };
	static unsigned int opened;

	if (!assoc)
		err(1, "allocate an association");
	*assoc = (struct assoc){ { on_ready }, lab, opened++ % MAX_FLOWS + 1 };
	open_socket(assoc, SENDER, config);
	open_socket(assoc, RECEIVER, config);
	if (config->restart)
		assoc_set(assoc, SCTP_RTO_RESTART, true);
	if (config->thin)
		assoc_set(assoc, SCTP_THIN_STREAM, true);

	shake_hands(assoc, config->origin == ACCEPTED ? RECEIVER : SENDER);
	if (config->origin == PEELED_OFF) {
		netns_enter(&lab->netns[SENDER]);
		replace(&assoc->fd[SENDER], sctp_peeloff(assoc->fd[SENDER], assoc->id));
		netns_leave();
	}
	if (config->multihomed)
		run_until(assoc, second_is_confirmed, "confirm its second path");
	if (!config->unread && epoll_ctl(lab->epoll, EPOLL_CTL_ADD, assoc->fd[RECEIVER], &event))
		err(1, "watch a socket");
	return assoc;
}

void assoc_close(struct assoc *assoc)
{
	for (enum side side = 0; side < SIDES; side++) {
		set_option(assoc->fd[side], SOL_SOCKET, SO_LINGER, (struct linger){ .l_onoff = 1 });
		close(assoc->fd[side]);
	}
	free(assoc);
}

void close_with_lab(struct assoc *assoc)
{
	struct lab *lab = assoc->lab;

	assoc_close(assoc);
	lab_close(lab);
}

static void fill(uint8_t *message, uint32_t bytes, uint32_t number)
{
	memset(message, (uint8_t)(number + bytes), bytes);
	memcpy(message, &number, sizeof(number));
}

bool assoc_offer(struct assoc *assoc, uint32_t bytes)
{
	uint8_t message[MAX_MESSAGE];
	int result;

	fill(message, bytes, assoc->sent);
	if (assoc->to_second) {
		struct sockaddr_storage to = address_of(SECOND_ADDRESS, PORT);

		result = sctp_sendmsg(assoc->fd[SENDER], message, bytes, (void *)&to,
				      sizeof(struct sockaddr_in), 0, SCTP_ADDR_OVER, 0, 0, 0);
	} else {
		const struct sctp_sndrcvinfo info = { .sinfo_flags = assoc->policy.pr_policy,
						      .sinfo_timetolive = assoc->policy.pr_value,
						      .sinfo_assoc_id = assoc->id };

		result = sctp_send(assoc->fd[SENDER], message, bytes, &info, MSG_NOSIGNAL);
	}
	assoc->sent += result > 0;
	return result > 0;
}

uint32_t assoc_send(struct assoc *assoc, uint32_t bytes, unsigned int count)
{
	for (unsigned int i = 0; i < count; i++)
		if (!assoc_offer(assoc, bytes))
			err(1, "send a message");
	lab_collect(assoc->lab, SENDER);
	return assoc->sent - count;
}

bool assoc_read(struct assoc *assoc)
{
	uint8_t message[MAX_MESSAGE], expected[MAX_MESSAGE];
	ssize_t size = recv(assoc->fd[RECEIVER], message, sizeof(message), 0);

	if (size <= 0) {
		if (!assoc->ended_at && (!size || errno != EAGAIN))
			assoc->ended_at = now_ns();
		return false;
	}
	fill(expected, size, assoc->received);
	if (memcmp(message, expected, size) != 0)
		errx(1, "message %u of an association was lost or changed", assoc->received);
	assoc->received++;
	assoc->received_bytes += size;
	if (assoc->on_message)
		assoc->on_message(assoc);
	return true;
}

struct sctp_status assoc_status(const struct assoc *assoc)
{
	struct sctp_status status = { assoc->id };

	getsockopt(assoc->fd[SENDER], IPPROTO_SCTP, SCTP_STATUS, &status,
		   &(socklen_t){ sizeof(status) });
	return status;
}

static bool is_settled(const struct assoc *assoc)
{
	return assoc->received == assoc->sent && !assoc_status(assoc).sstat_unackdata;
}

static bool is_delivered(const struct assoc *assoc)
{
	return assoc->received == assoc->sent;
}

double assoc_stream(struct assoc *assoc, const uint32_t *sizes, unsigned int times)
{
	int64_t start = now_ns();

	while (times--) {
		for (const uint32_t *size = sizes; *size; size++) {
			while (!assoc_offer(assoc, *size)) {
				if (errno != EAGAIN)
					err(1, "send a message");
				lab_step(assoc->lab, now_ns() + SECOND);
			}
		}
	}
	run_until(assoc, is_delivered, "deliver its messages");
	return to_ms(now_ns() - start);
}

void assoc_settle(struct assoc *assoc)
{
	run_until(assoc, is_settled, "deliver its messages");
}

void assoc_exchange(struct assoc *assoc, unsigned int count)
{
	while (count--) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		assoc_settle(assoc);
	}
}

uint32_t assoc_lose_tail(struct assoc *assoc)
{
	assoc_exchange(assoc, 8);
	link_drop(&assoc->lab->link, assoc->sent + 1, 1);
	assoc_send(assoc, MESSAGE_SIZE, 2);
	assoc_settle(assoc);
	return assoc->sent - 1;
}

double assoc_gap_ms(const struct assoc *assoc, uint32_t message, unsigned int nth)
{
	const struct segment *again = lab_transmission(assoc->lab, message, nth + 1);

	return again ? to_ms(again->time - lab_transmission(assoc->lab, message, nth)->time) : 0;
}
