// SPDX-License-Identifier: GPL-2.0
/* Scripts over SCTP, with the same options at both ends. A large write is several messages. */
#include <err.h>
#include <errno.h>
#include <string.h>
#include <sys/epoll.h>

#include "lab/assoc.h"
#include "play.h"
#include "wire/wire.h"

/* It must fit the smallest send buffer that a script asks for. */
#define LARGEST_MESSAGE 8192

static const struct variant variants[] = {
	{ "restart", "stock" },	  { "thin", "stock" },		{ "restart+thin", "stock" },
	{ "true_rwnd", "stock" }, { "count_headers", "stock" }, {},
};

struct party {
	struct watcher watcher;
	int fd;
	bool reads_by_itself;
	uint64_t sent, received;  /* bytes */
	uint32_t left[MAX_STEPS]; /* of each write */
	size_t writes, done;
};

struct talk {
	struct assoc *assoc;
	struct party party[SIDES];
};

static void set_option(const struct party *party, int level, int name, const void *value,
		       socklen_t size)
{
	if (setsockopt(party->fd, level, name, value, size))
		err(1, "set socket option %d", name);
}

/* The bytes from this place in the stream on. Their period is a prime. */
static const uint8_t *payload(uint64_t offset)
{
	static uint8_t bytes[251 + LARGEST_MESSAGE];

	if (!bytes[1])
		for (size_t i = 0; i < sizeof(bytes); i++)
			bytes[i] = i % 251;
	return bytes + offset % 251;
}

static void flush(struct party *party)
{
	while (party->done < party->writes) {
		uint32_t *left = &party->left[party->done];
		uint32_t size = *left < LARGEST_MESSAGE ? *left : LARGEST_MESSAGE;

		if (send(party->fd, payload(party->sent), size, MSG_NOSIGNAL) < 0) {
			if (errno != EAGAIN)
				err(1, "send a message");
			return;
		}
		party->sent += size;
		*left -= size;
		party->done += !*left;
	}
}

static void drain(struct party *party)
{
	uint8_t message[LARGEST_MESSAGE];
	ssize_t size;

	while ((size = recv(party->fd, message, sizeof(message), 0)) > 0) {
		if (memcmp(message, payload(party->received), size) != 0)
			errx(1, "a message was lost or changed");
		party->received += size;
	}
	if (!size || errno != EAGAIN)
		errx(1, "the association has ended");
}

static void on_ready(struct watcher *watcher)
{
	struct party *party = (struct party *)watcher;

	if (party->reads_by_itself)
		drain(party);
	flush(party);
}

static void join(struct party *party, const struct lab *lab, const char *name)
{
	struct epoll_event event = { EPOLLIN | EPOLLOUT | EPOLLET, { party } };
	const struct sctp_assoc_value on = { .assoc_value = 1 };
	int delay = lab->config.path.ack_delay_ms;
	struct sctp_sack_info sacks = { .sack_delay = delay > 0 ? delay : 0,
					.sack_freq = delay > 0 ? 2 : 1 };

	if (delay != ACKS_LINUX)
		set_option(party, IPPROTO_SCTP, SCTP_DELAYED_SACK, &sacks, sizeof(sacks));
	if (strstr(name, "restart"))
		set_option(party, IPPROTO_SCTP, SCTP_RTO_RESTART, &on, sizeof(on));
	if (strstr(name, "thin"))
		set_option(party, IPPROTO_SCTP, SCTP_THIN_STREAM, &on, sizeof(on));
	if (epoll_ctl(lab->epoll, EPOLL_CTL_ADD, party->fd, &event))
		err(1, "watch a socket");
}

static void *open_talk(struct lab *lab, const char *name)
{
	static struct talk talk;

	set_directly(RTOR_KEY_SCTP_TRUE_RWND, !strcmp(name, "true_rwnd"));
	set_directly(RTOR_KEY_SCTP_COUNT_HEADERS, !strcmp(name, "count_headers"));

	/* An SCTP socket can be told how long to delay its SACKs, so the link need not do it. */
	lab->link.path.ack_delay_ms = ACKS_LINUX;
	talk.assoc =
		assoc_open(lab, &(struct assoc_config){ .no_heartbeats = true, .unread = true });
	for (enum side side = 0; side < SIDES; side++) {
		talk.party[side] = (struct party){ { on_ready }, talk.assoc->fd[side], true };
		join(&talk.party[side], lab, name);
	}
	return &talk;
}

static void act(void *connection, const struct step *step)
{
	struct party *party = &((struct talk *)connection)->party[step->side];
	int value = (int)step->value, off = !value;

	if (step->action == WRITE)
		party->left[party->writes++] = value;
	else if (step->action == READ_EVERY)
		party->reads_by_itself = off;
	else if (step->action == NAGLE)
		set_option(party, IPPROTO_SCTP, SCTP_NODELAY, &off, sizeof(off));
	else if (step->action == SEND_BUFFER)
		set_option(party, SOL_SOCKET, SO_SNDBUF, &value, sizeof(value));
	on_ready(&party->watcher);
}

static void read_once(void *connection, enum side side)
{
	drain(&((struct talk *)connection)->party[side]);
}

static uint64_t received(const void *connection, enum side side)
{
	return ((const struct talk *)connection)->party[side].received;
}

static void close_talk(void *connection)
{
	close_with_lab(((struct talk *)connection)->assoc);
}

const struct player sctp_player = {
	variants, open_talk, act, read_once, received, close_talk, .generate = script_generate
};
