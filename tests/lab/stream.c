// SPDX-License-Identifier: GPL-2.0
#include "stream.h"

#include <arpa/inet.h>
#include <err.h>
#include <errno.h>
#include <linux/sockios.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/sendfile.h>
#include <unistd.h>

#include "random.h"

#define PORT 7765
#define CHUNK 65536
#define BACKLOG 4096

/* Longer than any recovery that a test provokes. */
#define PATIENCE (300 * SECOND)

union address {
	struct sockaddr any;
	struct sockaddr_in v4;
	struct sockaddr_in6 v6;
};

static union address listener_address(const struct lab *lab)
{
	int family = lab->config.ipv6 ? AF_INET6 : AF_INET;
	union address address = { .v6 = { .sin6_family = family, .sin6_port = htons(PORT) } };

	inet_pton(family, netns_address(lab->config.sender_accepts ? SENDER : RECEIVER, family),
		  lab->config.ipv6 ? (void *)&address.v6.sin6_addr : &address.v4.sin_addr);
	return address;
}

static void set_algo(int fd, const char *algo)
{
	/* The kernel's own may be restricted to root. Ours must never be. */
	bool ours = strcmp(algo, "cubic") != 0 && strcmp(algo, "bbr") != 0;

	if (!*algo)
		return; /* the namespace's default */
	if (ours && seteuid(NOBODY))
		err(1, "drop privileges");
	if (setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo)))
		err(1, "choose %s", algo);
	if (ours && seteuid(0))
		err(1, "regain privileges");
}

void stream_set_algo(struct stream *stream, const char *algo)
{
	set_algo(stream->end[SENDER].fd, algo);
}

static int new_socket(const struct lab *lab, enum side side)
{
	const int on = 1;
	int fd;

	netns_enter(&lab->netns[side]);
	fd = socket(lab->config.ipv6 ? AF_INET6 : AF_INET,
		    SOCK_STREAM | SOCK_NONBLOCK | SOCK_CLOEXEC,
		    lab->config.mptcp ? IPPROTO_MPTCP : 0);
	netns_leave();
	if (fd < 0 || setsockopt(fd, IPPROTO_TCP, TCP_NODELAY, &on, sizeof(on)))
		err(1, "create a socket");
	if (side == RECEIVER)
		set_algo(fd, "cubic");
	return fd;
}

static void on_ready(struct watcher *watcher);

static void watch(struct end *end, int operation)
{
	struct epoll_event event = { .data.ptr = end };

	end->watcher.on_ready = on_ready;
	event.events = (end->closed || end->waits_to_read ? 0 : EPOLLIN) |
		       (end->blocked || !end->connected ? EPOLLOUT : 0);
	if (epoll_ctl(end->stream->lab->epoll, operation, end->fd, &event))
		err(1, "watch a socket");
}

/* Left to connect(), streams to two peers could get one port, and so be taken for one flow. */
static void aim_at_next_peer(struct lab *lab, int fd, struct sockaddr_in *address)
{
	const struct sockaddr_in any = { AF_INET };

	if (bind(fd, (const void *)&any, sizeof(any)))
		err(1, "take a port");
	address->sin_addr.s_addr =
		htonl(ntohl(inet_addr(FIRST_PEER)) + lab->opened++ % lab->config.peers);
}

struct stream *stream_start(struct lab *lab, const char *algo)
{
	enum side client = lab->config.sender_accepts ? RECEIVER : SENDER;
	union address address = listener_address(lab);
	struct stream *stream = calloc(1, sizeof(*stream));
	socklen_t size = sizeof(address);
	int fd = new_socket(lab, client);

	if (!stream)
		err(1, "allocate a stream");
	if (lab->config.peers)
		address.v4.sin_addr.s_addr = INADDR_ANY;
	if (lab->listener < 0) {
		lab->listener = new_socket(lab, !client);
		if (bind(lab->listener, &address.any, size) || listen(lab->listener, BACKLOG))
			err(1, "listen");
		lab_watch(lab, &lab->listener);
	}
	if (lab->config.peers)
		aim_at_next_peer(lab, fd, &address.v4);
	if (algo)
		set_algo(client == SENDER ? fd : lab->listener, algo);
	if (lab->config.fast_open &&
	    setsockopt(fd, IPPROTO_TCP, TCP_FASTOPEN_CONNECT, &(int){ 1 }, sizeof(int)))
		err(1, "ask for Fast Open");
	if ((connect(fd, &address.any, size) && errno != EINPROGRESS) ||
	    getsockname(fd, &address.any, &size))
		err(1, "connect");

	*stream = (struct stream){ .lab = lab,
				   .next = lab->streams,
				   .flow = ntohs(address.v4.sin_port) ^ PORT };
	stream->end[client] = (struct end){ .stream = stream, .side = client, .fd = fd };
	stream->end[!client] = (struct end){ .stream = stream, .side = !client, .fd = -1 };
	lab->streams = lab->stream_of[stream->flow] = stream;
	stream->end[client].queued = lab->config.fast_open;
	watch(&stream->end[client], EPOLL_CTL_ADD);
	return stream;
}

/* The @size bytes, at most CHUNK, that a side sends from @offset on. Valid until the next call. */
static const void *payload(const struct stream *stream, enum side from, uint64_t offset,
			   size_t size)
{
	static uint64_t words[CHUNK / 8 + 1];

	for (size_t i = 0; 8 * i < offset % 8 + size; i++)
		words[i] = mix((offset / 8 + i) << 17 | stream->flow << 1 | from);
	return (const char *)words + offset % 8;
}

static const char *owner_of(const uint8_t *bytes, size_t size, const struct stream *own)
{
	for (const struct stream *stream = own->lab->streams; stream; stream = stream->next)
		for (uint64_t at = 0; size >= 8 && at < stream->end[SENDER].queued; at++)
			if (!memcmp(bytes, payload(stream, SENDER, at, 8), 8))
				return stream == own ? "its own from elsewhere" :
						       "another connection's";
	return "unknown ones";
}

void stream_check(const struct stream *stream, enum side from, uint64_t offset,
		  const uint8_t *bytes, size_t size)
{
	const uint8_t *right = payload(stream, from, offset, size);
	size_t at = 0;

	if (!memcmp(bytes, right, size))
		return;
	while (bytes[at] == right[at])
		at++;
	errx(1, "after a connection's first %lu bytes came %s", offset + at,
	     owner_of(bytes + at, size - at, stream));
}

/* The kernel goes on reading these pages after the call, so each write has its own. */
static ssize_t write_pages(struct end *end, const void *bytes, size_t size)
{
	const int file = memfd_create("payload", MFD_CLOEXEC);
	void *pages = mmap(NULL, size, PROT_READ, MAP_SHARED, file, 0);
	ssize_t taken;

	if (pages == MAP_FAILED || write(file, bytes, size) < 0)
		err(1, "prepare pages to send");
	if (end->writes == BY_ZERO_COPY && !end->awaits_completions) {
		end_set_option(end, SOL_SOCKET, SO_ZEROCOPY, 1);
		end->awaits_completions = true;
	}
	taken = end->writes == BY_SENDFILE ?
			sendfile(end->fd, file, &(off_t){ 0 }, size) :
			send(end->fd, pages, size, MSG_NOSIGNAL | MSG_ZEROCOPY);
	munmap(pages, size);
	close(file);
	return taken;
}

static void write_queued(struct end *end)
{
	bool was_blocked = end->blocked;

	end->blocked = false;
	while (end->connected && end->written < end->queued && !end->blocked) {
		size_t size =
			end->queued - end->written < CHUNK ? end->queued - end->written : CHUNK;
		const void *bytes = payload(end->stream, end->side, end->written, size);
		ssize_t taken = end->writes == BY_SEND ? send(end->fd, bytes, size, MSG_NOSIGNAL) :
							 write_pages(end, bytes, size);

		if (taken < 0 && errno != EAGAIN)
			err(1, "a connection broke");
		end->blocked = taken < (ssize_t)size;
		end->written += taken > 0 ? taken : 0;
	}
	if (end->blocked != was_blocked)
		watch(end, EPOLL_CTL_MOD);
	if (end->closing && end->written == end->queued) {
		end->closing = false;
		if (shutdown(end->fd, SHUT_WR))
			err(1, "shut a connection down");
	}
}

void end_read(struct end *end)
{
	static uint8_t buffer[CHUNK];
	ssize_t size = recv(end->fd, buffer, sizeof(buffer), 0);

	if (size < 0 && errno != EAGAIN) {
		if (!end->stream->may_break)
			err(1, "a connection broke");
		end->stream->broke_at = now_ns();
	}
	if (!size && !end->closed) {
		end->closed = true;
		watch(end, EPOLL_CTL_MOD);
	}
	if (size <= 0)
		return;
	stream_check(end->stream, !end->side, end->received, buffer, size);
	end->received += size;
	if (end->stream->on_receive)
		end->stream->on_receive(end);
}

static void on_ready(struct watcher *watcher)
{
	struct end *end = (struct end *)watcher;

	if (!end->connected) {
		end->connected = true;
		watch(end, EPOLL_CTL_MOD);
	}
	while (end->awaits_completions && recv(end->fd, NULL, 0, MSG_ERRQUEUE) >= 0)
		end->completed_at = now_ns();
	if (!end->waits_to_read)
		end_read(end);
	write_queued(end);
}

void stream_on_accept(struct lab *lab)
{
	union address peer = {};
	socklen_t size = sizeof(peer);
	int fd = accept4(lab->listener, &peer.any, &size, SOCK_NONBLOCK | SOCK_CLOEXEC);
	struct stream *stream = lab->stream_of[ntohs(peer.v4.sin_port) ^ PORT];
	struct end *end;

	if (fd < 0 || !stream)
		err(1, "accept");
	end = &stream->end[lab->config.sender_accepts ? SENDER : RECEIVER];
	end->fd = fd;
	end->connected = true;
	watch(end, EPOLL_CTL_ADD);
	write_queued(end);
}

bool stream_connected(const struct stream *stream)
{
	return stream->end[SENDER].connected && stream->end[RECEIVER].connected;
}

static void run_until(struct stream *stream, bool (*done)(const struct stream *), const char *what)
{
	int64_t deadline = now_ns() + PATIENCE;

	while (!done(stream)) {
		if (now_ns() >= deadline)
			errx(1, "a connection failed to %s", what);
		lab_step(stream->lab, deadline);
	}
}

void stream_await(struct stream *stream)
{
	run_until(stream, stream_connected, "open");
}

struct stream *stream_open(struct lab *lab, const char *algo)
{
	struct stream *stream = stream_start(lab, algo);

	stream_await(stream);
	return stream;
}

uint32_t stream_send(struct stream *stream, enum side from, uint64_t bytes)
{
	struct end *end = &stream->end[from];

	end->queued += bytes;
	write_queued(end);
	lab_collect(stream->lab, from);
	return end->queued - bytes;
}

void end_shut_down(struct end *end)
{
	end->closing = true;
	stream_send(end->stream, end->side, 0);
}

void end_set_option(struct end *end, int level, int name, int value)
{
	if (setsockopt(end->fd, level, name, &value, sizeof(value)))
		err(1, "set socket option %d", name);
}

void stream_sign(struct stream *stream)
{
	for (enum side side = 0; side < SIDES; side++) {
		struct tcp_md5sig key = { .tcpm_keylen = 4, .tcpm_key = "rtor" };
		const int fd = stream->end[side].fd;

		getpeername(fd, (void *)&key.tcpm_addr, &(socklen_t){ sizeof(key.tcpm_addr) });
		if (setsockopt(fd, IPPROTO_TCP, TCP_MD5SIG, &key, sizeof(key)))
			err(1, "set a key");
	}
}

void stream_lose_all(struct stream *stream, bool on)
{
	const bool ipv6 = stream->lab->config.ipv6;

	end_set_option(&stream->end[RECEIVER], ipv6 ? IPPROTO_IPV6 : IPPROTO_IP,
		       ipv6 ? IPV6_MINHOPCOUNT : IP_MINTTL, on ? 255 : 0);
}

void end_read_by_itself(struct end *end, bool on)
{
	end->waits_to_read = !on;
	watch(end, EPOLL_CTL_MOD);
}

bool stream_settled(const struct stream *stream)
{
	int unacked;

	return stream->end[RECEIVER].received == stream->end[SENDER].queued &&
	       stream->end[SENDER].received == stream->end[RECEIVER].queued &&
	       !ioctl(stream->end[SENDER].fd, SIOCOUTQ, &unacked) && !unacked;
}

void stream_settle(struct stream *stream)
{
	run_until(stream, stream_settled, "deliver its data");
}

struct tcp_info stream_info(const struct stream *stream)
{
	struct tcp_info info = {};
	socklen_t size = sizeof(info);

	getsockopt(stream->end[SENDER].fd, IPPROTO_TCP, TCP_INFO, &info, &size);
	return info;
}

/* A reset destroys the socket now; after a FIN it would outlive the link. */
void stream_close(struct stream *stream)
{
	const struct linger reset = { .l_onoff = 1 };
	struct stream **link = &stream->lab->streams;

	for (enum side side = 0; side < SIDES; side++) {
		if (stream->end[side].fd < 0)
			continue;
		setsockopt(stream->end[side].fd, SOL_SOCKET, SO_LINGER, &reset, sizeof(reset));
		close(stream->end[side].fd);
	}
	while (*link != stream)
		link = &(*link)->next;
	*link = stream->next;
	stream->lab->stream_of[stream->flow] = NULL;
	free(stream);
}
