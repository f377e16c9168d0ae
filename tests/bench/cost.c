// SPDX-License-Identifier: GPL-2.0
/*
 * Time for traffic with an algorithm at both ends: on loopback, or for held copies across a veth
 * pair whose client's end is hooked. On the virtual clock a nanosecond is an instruction.
 */
#include <arpa/inet.h>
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

static struct netns clients, servers;

/* An empty name leaves the choice to the namespace, and to an attachment. */
static bool choose(int fd, const char *algo)
{
	return !*algo || !setsockopt(fd, IPPROTO_TCP, TCP_CONGESTION, algo, strlen(algo));
}

static void open_pairs(int count, const char *algo)
{
	struct sockaddr_in address = {
		.sin_family = AF_INET,
		.sin_addr = { inet_addr(servers.fd == clients.fd ? "127.0.0.1" : "198.51.100.2") }
	};
	int listener;

	netns_enter(&servers);
	listener = socket(AF_INET, SOCK_STREAM, 0);
	netns_enter(&clients);

	if (!choose(listener, algo) || bind(listener, &address, sizeof(address)) ||
	    listen(listener, 1) || getsockname(listener, &address, &(socklen_t){ sizeof(address) }))
		err(1, "listen with %s", algo);
	for (int i = 0; i < count; i++) {
		pairs[i][0] = socket(AF_INET, SOCK_STREAM, 0);
		if (!choose(pairs[i][0], algo) || connect(pairs[i][0], &address, sizeof(address)))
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

/* Long enough that each held packet's wait ends with an interrupt of its own. */
static void round_trip_and_work(const int pair[2])
{
	round_trip(pair);
	for (volatile int i = 0; i < 50000; i++)
		;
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
 * The least of some repeats, in nanoseconds a step. A sample of the connections takes turns, after
 * enough turns for rtor_thin to have learned their ACK delay.
 */
static double time_steps(int connections, void (*step)(const int pair[2]))
{
	int sample = connections < SAMPLE ? connections : SAMPLE, steps = sample * TURN;
	double least = 1e18;

	for (int repeat = -WARM_TURNS; repeat < (clock_is_virtual() ? 2 : REPEATS); repeat++) {
		int64_t start = now_ns();

		for (int i = 0; i < steps; i++)
			step(pairs[i / TURN * (connections / sample)]);
		if (repeat >= 0)
			least = fmin(least, (double)(now_ns() - start) / steps);
	}
	return least;
}

static void close_pairs(int count)
{
	for (int i = 0; i < count; i++) {
		setsockopt(pairs[i][0], SOL_SOCKET, SO_LINGER, &(struct linger){ .l_onoff = 1 },
			   sizeof(struct linger));
		close(pairs[i][0]);
		close(pairs[i][1]);
	}
	netns_leave();
}

/* On new connections, all of which have been used. */
static double measure(const char *algo, int connections, void (*step)(const int pair[2]))
{
	double least;

	open_pairs(connections, algo);
	for (int i = 0; i < FIRST_USE * connections; i++)
		step(pairs[i / FIRST_USE]);
	least = time_steps(connections, step);
	close_pairs(connections);
	return least;
}

static bool allow_many(void)
{
	const struct rlimit files = { 2 * MANY + 32, 2 * MANY + 32 };

	return clock_is_virtual() && !setrlimit(RLIMIT_NOFILE, &files);
}

void run_cost(const char *name, const char *algo)
{
	double few, bulk;

	clients = servers = netns_create(SENDER, &(struct route){});
	few = measure(algo, 100, round_trip);
	bulk = measure(algo, 1, stream_chunk);
	printf("%s,%s,%.0f,%.0f,%.0f\n", clock_is_virtual() ? "instructions" : "nanoseconds", name,
	       few, allow_many() ? measure(algo, MANY, round_trip) : 0, bulk);
	netns_close(&clients);
}

/* The least time of a send() that goes all the way into the device. Nobody reads the bytes. */
static int64_t time_one_packet(struct stream *stream)
{
	int64_t least = NEVER;

	for (int i = 0; i < REPEATS; i++) {
		int64_t start = now_ns(), ns;

		if (send(stream->end[SENDER].fd, buffer, 100, 0) != 100)
			err(1, "send a message");
		ns = now_ns() - start;
		least = ns < least ? ns : least;
		lab_run(stream->lab, 50);
	}
	return least;
}

static void measure_foreign_packet(const char *pin_dir)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = { 1 }, .no_capture = true });
	struct stream *stream = stream_open(lab, "cubic");
	int64_t unhooked;

	end_read_by_itself(&stream->end[RECEIVER], false);
	time_one_packet(stream);
	unhooked = time_one_packet(stream);
	netns_hook(&lab->netns[SENDER], LAB_DEVICE, pin_dir);
	printf("copy_cost,Sending one packet of cubic's,%ld,%ld\n", unhooked,
	       time_one_packet(stream));
	netns_unhook(&lab->netns[SENDER], LAB_DEVICE, pin_dir);
	lab_close(lab);
}

#define ROUNDS 4

/* On the same connections and by turns, as other ones would differ by more than is to be measured.
 */
static void measure_foreign_round_trip(const char *pin_dir)
{
	double unhooked = 0, hooked = 0;

	open_pairs(SAMPLE, "cubic");
	for (int round = 0; round < ROUNDS; round++) {
		unhooked += time_steps(SAMPLE, round_trip);
		netns_hook(&clients, LAB_DEVICE, pin_dir);
		hooked += time_steps(SAMPLE, round_trip);
		netns_unhook(&clients, LAB_DEVICE, pin_dir);
	}
	close_pairs(SAMPLE);
	printf("copy_cost,A round trip with cubic,%.0f,%.0f\n", unhooked / ROUNDS, hooked / ROUNDS);
}

#define CGROUP "/sys/fs/cgroup/cost"

static void observe(const char *verb, const char *pin_dir)
{
	char command[256];

	snprintf(command, sizeof(command),
		 "mkdir -p " CGROUP " && echo %d >" CGROUP "/cgroup.procs && "
		 "build/rtor --pin-dir %s %s " CGROUP " >/dev/null",
		 getpid(), pin_dir, verb);
	netns_shell(&clients, command);
}

/* Both ends are measured, so a round trip has two messages and two ACKs. */
static void measure_meters(const char *pin_dir)
{
	const double plain = measure("", SAMPLE, round_trip), bulk = measure("", 1, stream_chunk);

	observe("attach --share 0", pin_dir);
	printf("copy_cost,A round trip that is measured,%.0f,%.0f\n", plain,
	       measure("", SAMPLE, round_trip));
	printf("copy_cost,A round trip beside one that is,%.0f,%.0f\n", plain,
	       measure("cubic", SAMPLE, round_trip));
	printf("copy_cost,1 MiB that is measured,%.0f,%.0f\n", bulk, measure("", 1, stream_chunk));
	observe("detach", pin_dir);
}

/* One packet of each round trip passes the hook. */
void run_copy_cost(const struct contender *contender)
{
	const struct {
		const char *name, *algo;
		int connections;
		void (*step)(const int pair[2]);
	} loads[] = {
		{ "A round trip among 100 connections", contender->algo, 100, round_trip },
		{ "The same among 10000", contender->algo, allow_many() ? MANY : 100, round_trip },
		{ "The same alone and with a pause", contender->algo, 1, round_trip_and_work },
		{ "1 MiB of bulk", contender->algo, 1, stream_chunk },
	};
	double unhooked[COUNT(loads)];

	clients = netns_create(SENDER, &(struct route){});
	servers = netns_create(RECEIVER, &(struct route){});
	netns_rewire(&clients, &servers, "direct");
	for (size_t i = 0; i < COUNT(loads); i++)
		unhooked[i] = measure(loads[i].algo, loads[i].connections, loads[i].step);

	measure_meters(contender->hook);
	measure_foreign_packet(contender->hook);
	measure_foreign_round_trip(contender->hook);
	netns_hook(&clients, LAB_DEVICE, contender->hook);

	for (size_t i = 0; i < COUNT(loads); i++)
		printf("copy_cost,%s,%.0f,%.0f\n", loads[i].name, unhooked[i],
		       measure(loads[i].algo, loads[i].connections, loads[i].step));
	netns_close(&clients);
	netns_close(&servers);
}
