// SPDX-License-Identifier: GPL-2.0
/*
 * crowd NAME CONNECTIONS: the traffic of the soak.
 *
 * First it measures what a connection's state costs, at a tenth of the connections and at all of
 * them. Then it prints "ready" with the path of the senders' namespace, and keeps them busy across
 * a bad link, moving them to whichever of NAME's algorithms are registered, until its input ends.
 * Every byte must arrive.
 */
#include <err.h>
#include <linux/sock_diag.h>
#include <netinet/in.h>
#include <poll.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "lab/random.h"
#include "lab/scenes.h"

#define MEMORY_LIMIT 512
#define LIFETIME (4 * 3600 * SECOND)
#define BATCH 50
#define CHATTERS 4

static struct lab *lab;
static struct stream **streams;

static void grow_to(size_t from, size_t to, const char *algo)
{
	for (size_t first = from; first < to; first += BATCH) {
		size_t end = first + BATCH < to ? first + BATCH : to;

		for (size_t i = first; i < end; i++)
			streams[i] = stream_start(lab, algo);
		for (size_t i = first; i < end; i++)
			stream_await(streams[i]);

		/* An ACK of one of two segments makes rtor allocate its state. */
		for (size_t i = first; i < end; i++)
			send_segments(streams[i], 2);
		for (size_t i = first; i < end; i++)
			stream_settle(streams[i]);
	}
}

/* The kernel charges all of a socket's BPF storage to its option memory. */
static unsigned int bytes_each(size_t count)
{
	unsigned long total = 0;

	for (size_t i = 0; i < count; i++) {
		uint32_t memory[SK_MEMINFO_VARS] = {};

		getsockopt(streams[i]->end[SENDER].fd, SOL_SOCKET, SO_MEMINFO, memory,
			   &(socklen_t){ sizeof(memory) });
		total += memory[SK_MEMINFO_OPTMEM];
	}
	total = count ? total / count : 0;
	printf("# %lu bytes a connection at %zu connections\n", total, count);
	return total;
}

/* A few connections keep to rtor_dup and to small messages, so that they get twins and bundles. */
static void chat(uint64_t *seed, const char *name)
{
	static struct stream *stream;
	static unsigned int left;
	char algo[32];

	if (!left--) {
		stream = streams[random_between(seed, 0, CHATTERS - 1)];
		left = 50;
		snprintf(algo, sizeof(algo), "%s_dup", name);
		setsockopt(stream->end[SENDER].fd, IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo));
	}
	stream_send(stream, SENDER, random_between(seed, 1, 300));
}

static void keep_busy(size_t count, const char *name)
{
	static const char *const suffixes[] = { "", "_reno", "_bbr", "_thin", "_dup" };
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	unsigned long bytes = 0, moves = 0;
	int64_t deadline = now_ns() + LIFETIME;
	uint64_t seed = 1;
	char algo[32];

	while (!poll(&input, 1, 0) && now_ns() < deadline) {
		struct stream *stream = streams[random_between(&seed, CHATTERS, count - 1)];
		uint64_t size = random_between(&seed, 1, 5000);

		/* It fails while rtor is unloaded, and the connection keeps what it has. */
		snprintf(algo, sizeof(algo), "%s%s", name,
			 suffixes[random_between(&seed, 0,
						 sizeof(suffixes) / sizeof(*suffixes) - 1)]);
		if (random_chance(&seed, 0.5) && !seteuid(NOBODY)) {
			moves += !setsockopt(stream->end[SENDER].fd, IPPROTO_TCP, TCP_CONGESTION,
					     algo, strlen(algo));
			if (seteuid(0))
				err(1, "regain privileges");
		}
		stream_send(stream, random_chance(&seed, 0.8) ? SENDER : RECEIVER, size);
		bytes += size;
		chat(&seed, name);
		lab_run(lab, getenv("RTOR_GUEST") ? 20 : 0.25);
	}
	for (size_t i = 0; i < count; i++)
		stream_settle(streams[i]);
	printf("# %lu bytes arrived intact; %lu changes of algorithm\n", bytes, moves);
}

int main(int argc, char **argv)
{
	size_t count = argc == 3 ? strtoul(argv[2], NULL, 10) : 0;
	struct rlimit files = { 2 * count + 32, 2 * count + 32 };
	unsigned int few, many;

	if (count < 10)
		errx(2, "usage: crowd NAME CONNECTIONS");
	if (setrlimit(RLIMIT_NOFILE, &files))
		err(1, "allow %lu open files", files.rlim_max);
	setlinebuf(stdout);
	streams = calloc(count, sizeof(void *));
	if (!streams)
		err(1, "allocate");
	lab = lab_open(&(struct lab_config){ .path = { 20, ACKS_PROMPT, .seed = 1 },
					     .way_out = WAY_ETHERNET,
					     .no_capture = true });

	grow_to(0, count / 10, argv[1]);
	few = bytes_each(count / 10);
	grow_to(count / 10, count, argv[1]);
	many = bytes_each(count);
	if (!few || few != many || many >= MEMORY_LIMIT)
		errx(1, "memory a connection is not constant and below %d bytes", MEMORY_LIMIT);

	lab->link.path.loss = lab->link.path.ack_loss = 0.03;
	lab->link.path.reorder = 0.05;
	lab->link.path.duplicate = 0.02;
	printf("ready /proc/%d/fd/%d\n", getpid(), lab->netns[SENDER].fd);
	keep_busy(count, argv[1]);
	lab_close(lab);
	return 0;
}
