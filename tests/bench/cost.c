// SPDX-License-Identifier: GPL-2.0
/*
 * Time for loopback traffic with an algorithm at both ends. On the virtual clock a nanosecond is an
 * instruction.
 */
#include <err.h>
#include <math.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <sys/resource.h>
#include <sys/socket.h>
#include <unistd.h>

#include "bench.h"

#define MANY 10000
#define CHUNK (1 << 20)
#define REPEATS 100
#define SAMPLE 100
#define FIRST_USE 2
#define WARM_TURNS 5

/* Round trips in a row on one connection: enough to hold one of every kind of ACK. */
#define TURN 32

static int pairs[MANY][2];

static void open_pairs(int count, const char *algo)
{
	struct sockaddr_in address = { .sin_family = AF_INET,
				       .sin_addr = { htonl(INADDR_LOOPBACK) } };
	int listener = socket(AF_INET, SOCK_STREAM, 0);

	if (setsockopt(listener, IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo)) ||
	    bind(listener, &address, sizeof(address)) || listen(listener, 1) ||
	    getsockname(listener, &address, &(socklen_t){ sizeof(address) }))
		err(1, "listen with %s", algo);
	for (int i = 0; i < count; i++) {
		pairs[i][0] = socket(AF_INET, SOCK_STREAM, 0);
		if (setsockopt(pairs[i][0], IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo)) ||
		    connect(pairs[i][0], &address, sizeof(address)))
			err(1, "connect");
		pairs[i][1] = accept(listener, NULL, NULL);
	}
	close(listener);
}

static char buffer[CHUNK];

static void round_trip(const int pair[2])
{
	for (int from = 0; from <= 1; from++)
		if (send(pair[from], buffer, 100, 0) != 100 ||
		    recv(pair[!from], buffer, 100, 0) != 100)
			err(1, "pass a message");
}

static void stream_chunk(const int pair[2])
{
	for (ssize_t sent = 0, received = 0, size; received < CHUNK; received += size) {
		size = sent < CHUNK ? send(pair[0], buffer, CHUNK - sent, MSG_DONTWAIT) : 0;
		sent += size > 0 ? size : 0;
		size = recv(pair[1], buffer, CHUNK, 0);
		if (size <= 0)
			err(1, "pass data");
	}
}

/*
 * The least of some repeats, in nanoseconds a step. All connections have been used; a sample of
 * them takes turns, after enough turns for rtor_thin to have learned their ACK delay.
 */
static double measure(const char *algo, int connections, void (*step)(const int pair[2]))
{
	int sample = connections < SAMPLE ? connections : SAMPLE, steps = sample * TURN;
	double least = 1e18;

	open_pairs(connections, algo);
	for (int i = 0; i < FIRST_USE * connections; i++)
		step(pairs[i / FIRST_USE]);
	for (int repeat = -WARM_TURNS; repeat < (clock_is_virtual() ? 2 : REPEATS); repeat++) {
		int64_t start = now_ns();

		for (int i = 0; i < steps; i++)
			step(pairs[i / TURN * (connections / sample)]);
		if (repeat >= 0)
			least = fmin(least, (double)(now_ns() - start) / steps);
	}
	for (int i = 0; i < connections; i++) {
		setsockopt(pairs[i][0], SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 },
			   sizeof(struct linger));
		close(pairs[i][0]);
		close(pairs[i][1]);
	}
	return least;
}

void run_cost(const char *name, const char *algo)
{
	struct netns netns = netns_create(SENDER, &(struct route){});
	struct rlimit files = { 2 * MANY + 32, 2 * MANY + 32 };
	bool many = clock_is_virtual() && !setrlimit(RLIMIT_NOFILE, &files);
	double few, bulk;

	netns_enter(&netns);
	few = measure(algo, 100, round_trip);
	bulk = measure(algo, 1, stream_chunk);
	printf("%s,%s,%.0f,%.0f,%.0f\n", clock_is_virtual() ? "instructions" : "nanoseconds", name,
	       few, many ? measure(algo, MANY, round_trip) : 0, bulk);
	netns_leave();
	netns_close(&netns);
}
