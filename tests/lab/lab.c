// SPDX-License-Identifier: GPL-2.0
#include "lab.h"

#include <err.h>
#include <errno.h>
#include <stdio.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/mman.h>
#include <sys/timerfd.h>
#include <unistd.h>

#include "random.h"
#include "stream.h"

#define EVENTS 64

/* Well between two ticks. */
#define USUAL_PHASE (13 * MS / 10)

int64_t worst_stall;

void lab_watch(struct lab *lab, int *fd)
{
	struct epoll_event event = { .events = EPOLLIN, .data.ptr = fd };

	if (epoll_ctl(lab->epoll, EPOLL_CTL_ADD, *fd, &event))
		err(1, "set up the lab's event loop");
}

static bool leaves_by(const struct lab *lab, const char *way)
{
	return !strcmp(lab->config.way_out, way);
}

static bool is_rewired(const struct lab *lab)
{
	return !leaves_by(lab, WAY_TUN) && !leaves_by(lab, WAY_ETHERNET) &&
	       !leaves_by(lab, WAY_VETH);
}

static void make_network(struct lab *lab)
{
	const struct route routes[SIDES] = {
		[SENDER] = { .rto_min_ms = lab->config.route_rto_min_ms },
		[RECEIVER] = { .quickack = lab->config.path.ack_delay_ms != ACKS_LINUX },
	};
	char netem[80];

	if (leaves_by(lab, WAY_VETH)) {
		netns_create_joined(lab->netns, routes);
		snprintf(netem, sizeof(netem), ADD_QDISC "root netem delay %gms",
			 lab->config.path.rtt_ms);
		netns_shell(&lab->netns[RECEIVER], netem);
		return;
	}
	lab->netns[SENDER] = leaves_by(lab, WAY_ETHERNET) ?
				     netns_create_on_ethernet(&routes[SENDER], &lab->router) :
				     netns_create(SENDER, &routes[SENDER]);
	lab->netns[RECEIVER] = netns_create(RECEIVER, &routes[RECEIVER]);
	for (enum side side = 0; side < SIDES; side++)
		lab_watch(lab, &lab->netns[side].tun);
	if (is_rewired(lab)) {
		lab->router = netns_create(SENDER, &routes[SENDER]);
		netns_rewire(&lab->netns[SENDER], &lab->router, lab->config.way_out);
	}
}

static void add_peers(const struct lab *lab)
{
	const char *const route = "ip route add " FIRST_PEER "/25 dev " LAB_DEVICE;

	netns_shell(&lab->netns[SENDER], route);
	netns_shell(&lab->router, route);
	netns_shell(&lab->netns[RECEIVER], "ip route add local " FIRST_PEER "/25 dev lo");
}

static void add_nat(const struct lab *lab)
{
	netns_shell(&lab->netns[RECEIVER], "ip route add 192.0.2.9 dev " LAB_DEVICE);
	netns_shell(&lab->router,
		    "ip address add 192.0.2.9 dev " LAB_DEVICE " && nft 'add table ip nat;"
		    "add chain ip nat out { type nat hook postrouting priority 100; };"
		    "add rule ip nat out oif " LAB_DEVICE " masquerade'");
}

struct lab *lab_open(const struct lab_config *config)
{
	static bool resident;
	struct lab *lab;

	/* The virtual clock leaps while a guest waits for a page of this program from its host. */
	if (clock_is_virtual() && !resident && mlockall(MCL_CURRENT))
		err(1, "lock the lab in memory");
	resident = true;

	lab = calloc(1, sizeof(*lab));
	if (!lab)
		err(1, "allocate the lab");
	lab->config = *config;
	lab->config.way_out = config->way_out ?: WAY_TUN;
	lab->link.path = config->path;
	lab->link.random = config->path.seed;
	lab->listener = -1;
	lab->epoll = epoll_create1(EPOLL_CLOEXEC);
	lab->timer = timerfd_create(CLOCK_MONOTONIC, TFD_CLOEXEC);
	lab_watch(lab, &lab->timer);

	make_network(lab);
	if (config->peers)
		add_peers(lab);
	if (config->masquerades)
		add_nat(lab);
	for (enum side side = 0; side < SIDES; side++) {
		for (size_t i = 0; i < sizeof(config->sysctl) / sizeof(*config->sysctl); i++)
			if (config->sysctl[i] &&
			    !netns_sysctl(&lab->netns[side], config->sysctl[i]))
				errx(1, "this kernel cannot set %s", config->sysctl[i]);
	}
	if (config->hook)
		netns_hook(&lab->netns[SENDER], LAB_DEVICE, config->hook);
	lab_set_phase(lab);
	return lab;
}

void lab_close(struct lab *lab)
{
	while (lab->streams)
		stream_close(lab->streams);
	while (lab->link.count)
		free(link_take(&lab->link, NEVER));
	for (enum side side = 0; side < SIDES; side++)
		netns_close(&lab->netns[side]);
	if (lab->router.fd)
		netns_close(&lab->router);
	if (lab->listener >= 0)
		close(lab->listener);
	close(lab->timer);
	close(lab->epoll);
	free(lab->link.heap);
	free(lab->capture);
	free(lab);
}

static void capture(struct lab *lab, struct segment segment)
{
	const struct stream *stream = lab->stream_of[segment.flow];

	lab->packets_from[segment.from]++;
	if (lab->config.no_capture)
		return;
	if (lab->captured == lab->capture_capacity) {
		lab->capture_capacity = 2 * lab->capture_capacity + 256;
		lab->capture = reallocarray(lab->capture, lab->capture_capacity, sizeof(segment));
		if (!lab->capture)
			err(1, "grow the capture");
	}
	if (stream) {
		struct tcp_info info = stream_info(stream);

		segment.rto_us = info.tcpi_rto;
		segment.ca_state = info.tcpi_ca_state;
		segment.srtt_us = info.tcpi_rtt;
	}
	lab->capture[lab->captured++] = segment;
}

void lab_collect(struct lab *lab, enum side side)
{
	static struct packet incoming;
	ssize_t size;

	while ((size = read(lab->netns[side].tun, incoming.bytes, MTU)) > 0) {
		struct packet *packet;
		struct segment outcome;

		incoming.segment = (struct segment){ .time = now_ns(), .from = side };
		incoming.size = size;
		if (!packet_parse(&incoming))
			continue;
		packet = malloc(sizeof(*packet));
		if (!packet)
			err(1, "allocate a packet");
		*packet = incoming;
		outcome = link_accept(&lab->link, packet);
		if (side == SENDER)
			capture(lab, outcome);
	}
}

static void note_stall(int64_t since, int64_t now, int64_t expected)
{
	if (since && now - since - expected > worst_stall)
		worst_stall = now - since - expected;
}

/* In a guest, a late delivery is what shows that the kernel's own work has held the lab up. */
static void deliver_due(struct lab *lab)
{
	int64_t now = now_ns();
	struct packet *packet;

	while ((packet = link_take(&lab->link, now))) {
		enum side to = !packet->segment.from;

		if (!packet->segment.dropped) {
			packet->segment.time = now_ns();
			if (clock_is_virtual())
				note_stall(packet->due, packet->segment.time, 0);
			if (write(lab->netns[to].tun, packet->bytes, packet->size) < 0)
				err(1, "deliver a packet");
			if (to == SENDER)
				capture(lab, packet->segment);
			lab_collect(lab, to);
		}
		free(packet);
	}
}

static void set_timer(struct lab *lab, int64_t due)
{
	struct itimerspec timer = { .it_value = { due / SECOND, due % SECOND } };

	if (due != lab->timer_due && timerfd_settime(lab->timer, TFD_TIMER_ABSTIME, &timer, NULL))
		err(1, "set the lab's timer");
	lab->timer_due = due;
}

/* On a real clock the lab wakes this often, so that it notices being held up. */
#define PULSE MS

/* Another processor may be the one that counts jiffies, and timers go wrong while it stalls. */
static void watch_for_stalls(struct lab *lab)
{
	int64_t now = now_ns(), tick = latest_tick_ns();

	note_stall(lab->woke, now, PULSE);
	note_stall(lab->tick_seen, lab->woke, (int64_t)(jiffy_ms() * MS));
	lab->woke = now;
	if (tick != lab->tick) {
		lab->tick = tick;
		lab->tick_seen = now;
	}
}

void lab_step(struct lab *lab, int64_t deadline)
{
	struct epoll_event events[EVENTS];
	int64_t due = link_next_due(&lab->link);
	int ready;

	if (deadline < due)
		due = deadline;
	/* netem and WireGuard hand packets on later, and nothing tells the lab when. */
	if ((!clock_is_virtual() || is_rewired(lab) || leaves_by(lab, WAY_VETH)) &&
	    now_ns() + PULSE < due)
		due = now_ns() + PULSE;
	set_timer(lab, due);

	ready = epoll_wait(lab->epoll, events, EVENTS, -1);
	if (ready < 0 && errno != EINTR)
		err(1, "wait for the lab's events");
	if (!clock_is_virtual())
		watch_for_stalls(lab);

	for (int i = 0; i < ready; i++) {
		void *source = events[i].data.ptr;

		if (source == &lab->netns[SENDER].tun)
			lab_collect(lab, SENDER);
		else if (source == &lab->netns[RECEIVER].tun)
			lab_collect(lab, RECEIVER);
		else if (source == &lab->listener)
			stream_on_accept(lab);
		else if (source != &lab->timer)
			((struct watcher *)source)->on_ready(source);
	}
	deliver_due(lab);
}

void lab_run_until(struct lab *lab, int64_t deadline)
{
	while (now_ns() < deadline)
		lab_step(lab, deadline);
}

void lab_align(struct lab *lab, int64_t slot)
{
	lab_run_until(lab, (now_ns() / slot + 1) * slot);
}

void lab_set_phase(struct lab *lab)
{
	const char *seed = getenv("RTOR_PHASES");
	static uint64_t scenes;
	int64_t phase = USUAL_PHASE;

	if (!clock_is_virtual())
		return;
	if (seed)
		phase = (int64_t)(mix(mix(strtoull(seed, NULL, 0)) + scenes++) % LONG_WHEEL_SLOT);
	lab_align(lab, LONG_WHEEL_SLOT);
	lab_run_until(lab, now_ns() + phase);
}

void lab_run(struct lab *lab, double ms)
{
	lab_run_until(lab, now_ns() + (int64_t)(ms * MS));
}

const struct segment *lab_transmission(const struct lab *lab, uint32_t offset, unsigned int nth)
{
	for (size_t i = 0; i < lab->captured; i++)
		if (segment_carries(&lab->capture[i], offset) && !nth--)
			return &lab->capture[i];
	return NULL;
}

const struct segment *lab_ack_before(const struct lab *lab, const struct segment *segment)
{
	while (segment > lab->capture && segment->from == SENDER)
		segment--;
	return segment;
}
