// SPDX-License-Identifier: GPL-2.0
/*
 * hostile FIRST COUNT, under scripts/sandbox: plays that many seeds on a hooked device.
 *
 * A seed draws a host that drops its own packets, a lossy path, several connections and all that
 * they write. The MTU changes beneath them, and rtor may be reloaded. Every packet that leaves must
 * hold its connection's bytes, all of them must arrive, and the kernel must not complain.
 */
#include <err.h>
#include <fcntl.h>
#include <net/if.h>
#include <sched.h>
#include <stdio.h>
#include <string.h>
#include <sys/ioctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include "lab/random.h"
#include "lab/scenes.h"

#define MOST_STREAMS 20
#define STEPS 120
#define LEAST_MTU 1280

#define COUNT(array) (sizeof(array) / sizeof(*(array)))

/* Seeds go through this table and the next two in turn, so that a few seeds cover all of each. */
static const char *const ways[] = { WAY_ETHERNET, WAY_VETH, WAY_ETHERNET, WAY_VETH, WAY_TUN };

/* What drops packets, beside the full band. */
static const char *const hosts[] = {
	"true",
	ADD_QDISC "parent 1:2 tbf rate 20mbit burst 16k latency 10ms",
	ADD_QDISC "parent 1:2 tbf rate 5mbit burst 3k limit 6k",
	ADD_QDISC "parent 1:2 fq flow_limit 2",
	ADD_QDISC "parent 1:2 netem delay 1ms limit 6",
	"tc qdisc replace dev " LAB_DEVICE " clsact && tc filter add dev " LAB_DEVICE
	" egress prio 9000 matchall action gact pass random determ drop 7",
};

enum size {
	SMALL,
	FULL_SEGMENT,
	FEW_SEGMENTS,
	ANY_SIZE,
	SIZES
};

/* A seed has only some sizes of write, so that the faults of one do not hide those of another. */
static const unsigned int mixes[] = {
	1 << SMALL | 1 << FULL_SEGMENT,
	1 << FULL_SEGMENT,
	1 << SMALL | 1 << FEW_SEGMENTS,
	(1 << SIZES) - 1,
};

static uint64_t seed, state;
static unsigned int sizes;   /* a bit for each that this seed has */
static unsigned int mishaps; /* one write in so many is dropped, and one lost */
static bool was_dropped;     /* the last write */
static struct lab *lab;
static struct stream *streams[MOST_STREAMS];
static size_t stream_count;

static uint64_t draw(uint64_t low, uint64_t high)
{
	return random_between(&state, low, high);
}

static bool one_in(uint64_t times)
{
	return draw(1, times) == 1;
}

/* The peer would discard most wrong copies as duplicates, so each is checked as it leaves. */
static void check_bytes(struct packet *packet, void *unused)
{
	const struct segment *segment = &packet->segment;
	const struct stream *stream = lab->stream_of[segment->flow];

	if (segment->from == SENDER && stream)
		stream_check(stream, SENDER, segment->seq,
			     packet->bytes + packet->size - segment->length, segment->length);
}

static uint64_t draw_size(const struct stream *stream)
{
	enum size size;

	do
		size = draw(0, SIZES - 1);
	while (!(sizes >> size & 1));
	switch (size) {
	case FULL_SEGMENT:
		return full_segment(stream);
	case FEW_SEGMENTS:
		return draw(1000, 5000);
	case ANY_SIZE:
		return draw(1, 1 << draw(0, 17));
	default:
		return draw(1, 330);
	}
}

/* Mishaps come together: after a write that the host has dropped, the path often loses the next. */
static void write_some(struct stream *stream, uint64_t size)
{
	stream->end[SENDER].writes = one_in(4) ? draw(0, WAYS_OF_WRITING - 1) : BY_SEND;
	stream_lose_all(stream, one_in(was_dropped ? 2 : mishaps));
	was_dropped = one_in(mishaps);
	if (was_dropped)
		send_into_full_band(stream, size);
	else
		stream_send(stream, SENDER, size);
	stream_lose_all(stream, false);
}

static void change_mtu(void)
{
	struct ifreq device = { .ifr_name = LAB_DEVICE, .ifr_mtu = (int)draw(LEAST_MTU, MTU) };

	for (enum side side = 0; side < SIDES; side++)
		if (ioctl(streams[0]->end[side].fd, SIOCSIFMTU, &device))
			err(1, "change the MTU");
}

/* The queue's timer stays where it was set, so that copies leave while the lab sends elsewhere. */
static void change_processor(void)
{
	const int next = (sched_getcpu() + 1) % (int)sysconf(_SC_NPROCESSORS_ONLN);
	cpu_set_t set;

	CPU_ZERO(&set);
	CPU_SET(next, &set);
	sched_setaffinity(0, sizeof(set), &set);
}

static void step(void)
{
	struct stream *stream = streams[draw(0, stream_count - 1)];

	switch (draw(0, 19)) {
	case 0:
		change_mtu();
		break;
	case 1:
		change_processor();
		break;
	case 2:
		stream_send(stream, RECEIVER, draw_size(stream));
		break;
	case 3:
		end_read_by_itself(&stream->end[RECEIVER], stream->end[RECEIVER].waits_to_read);
		break;
	case 4 ... 6:
		for (size_t i = 0; i < 2 * stream_count && sizes & 1 << SMALL; i++)
			write_some(streams[i % stream_count],
				   i < stream_count ? draw(1, 300) : draw_size(stream));
		break;
	default:
		for (uint64_t left = draw(1, 5); left; left--)
			write_some(stream, draw_size(stream));
	}
	if (!one_in(3))
		lab_run(lab, random_unit(&state) * 6 * lab->link.path.rtt_ms);
}

/* To each of two builds in turn, so that the hook's programs are replaced. The lab goes on
 * meanwhile. */
static pid_t start_reload(void)
{
	static unsigned int reloads;
	const char *rtor = reloads++ % 2 ? getenv("RTOR") : "build/tests/bin/rtor-next";
	const pid_t child = fork();

	if (!child) {
		execl("/bin/sh", "sh", "-c", "\"$0\" reload --pin-dir \"$RTOR_PIN_DIR\" >/dev/null",
		      rtor, NULL);
		_exit(1);
	}
	if (child < 0)
		err(1, "start a reload");
	return child;
}

static void await_reload(pid_t child)
{
	int status = 0;

	for (int steps = 0; !waitpid(child, &status, steps < STEPS ? WNOHANG : 0); steps++)
		step();
	if (status)
		errx(1, "seed %lu: the reload failed", seed);
}

static void settle_all(void)
{
	for (size_t i = 0; i < stream_count; i++)
		end_read_by_itself(&streams[i]->end[RECEIVER], true);
	for (size_t i = 0; i < stream_count; i++)
		stream_settle(streams[i]);
}

static void open_streams(void)
{
	char algo[32];

	stream_count = draw(2, MOST_STREAMS);
	for (size_t i = 0; i < stream_count; i++) {
		snprintf(algo, sizeof(algo), "%s_%s", getenv("RTOR_NAME"),
			 one_in(3) ? "dup" : "thin");
		streams[i] = stream_open(lab, algo);
	}
	for (int round = 0; round < WARM_MESSAGES; round++) {
		for (size_t i = 0; i < stream_count; i++)
			stream_send(streams[i], SENDER, MESSAGE_SIZE);
		settle_all();
	}
	for (size_t i = 0; i < stream_count; i++)
		end_read_by_itself(&streams[i]->end[RECEIVER], one_in(3));
}

static void play(bool reloads)
{
	struct lab_config config = { .hook = getenv("RTOR_PIN_DIR"), .no_capture = true };

	state = mix(seed);
	was_dropped = false;
	config.way_out = ways[seed % COUNT(ways)];
	sizes = mixes[seed / 2 % COUNT(mixes)];
	mishaps = draw(5, 16);
	config.ipv6 = one_in(3);
	config.sysctl[0] = one_in(4) ? "tcp_timestamps=0" : NULL;
	config.sysctl[1] = one_in(3) ? NULL : "tcp_ecn=1";
	config.path.rtt_ms = (double)draw(2, 30);
	config.path.ack_delay_ms = one_in(3) ? ACKS_LINUX : ACKS_PROMPT;
	config.path.seed = seed;
	config.path.script = check_bytes;
	lab = lab_open(&config);
	open_streams();
	netns_shell(&lab->netns[SENDER], QDISC_WITH_FULL_BAND);
	netns_shell(&lab->netns[SENDER], hosts[seed % COUNT(hosts)]);
	lab->link.path.loss = (double)draw(1, 10) / 100;
	lab->link.path.ack_loss = (double)draw(0, 3) / 100;
	lab->link.path.reorder = (double)draw(0, 2) / 100;

	for (int i = 0; i < STEPS; i++) {
		if (reloads && i == STEPS / 2)
			await_reload(start_reload());
		step();
	}
	lab->link.path.loss = lab->link.path.ack_loss = 0;
	settle_all();
	lab_close(lab);
}

/* Each read gives one record. */
static void check_log(int log)
{
	char record[2048];
	ssize_t size;

	while ((size = read(log, record, sizeof(record) - 1)) > 0) {
		record[size] = '\0';
		if (strstr(record, "WARNING") || strstr(record, "BUG") || strstr(record, "skb"))
			errx(1, "seed %lu: the kernel says %s", seed, record);
	}
}

int main(int argc, char **argv)
{
	const int log = open("/dev/kmsg", O_RDONLY | O_NONBLOCK | O_CLOEXEC);
	uint64_t first, count;

	if (argc != 3 || !getenv("RTOR_NAME"))
		errx(2, "usage: scripts/sandbox hostile FIRST COUNT");
	if (log < 0 || lseek(log, 0, SEEK_END) < 0)
		err(1, "open the kernel's log");
	setlinebuf(stdout);
	first = strtoull(argv[1], NULL, 10);
	count = strtoull(argv[2], NULL, 10);
	for (seed = first; seed < first + count; seed++) {
		printf("# seed %lu\n", seed);
		play(seed % 7 == 6);
		check_log(log);
	}
	if (system("\"$RTOR\" stats --pin-dir \"$RTOR_PIN_DIR\" --json | jq -e '.copy_sent > 0' >/dev/null"))
		errx(1, "no copy was sent, so these seeds show nothing");
	printf("ok - on %lu hostile hosts every byte was right\n", count);
	return 0;
}
