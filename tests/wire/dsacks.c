// SPDX-License-Identifier: GPL-2.0
/* The kernel never learns of our duplicates, and its window is cut for real losses alone. */
#include <stdio.h>

#include "lab/random.h"
#include "lab/sorted.h"
#include "wire.h"

#define RUNS 3

static uint64_t counter[RTOR_COUNTER_COUNT];

static unsigned long heard(const struct lab *lab, const char *name)
{
	return netns_counter(&lab->netns[SENDER], name);
}

static double time_a_write(struct stream *stream, uint32_t bytes)
{
	const int64_t start = now_ns();

	stream_send(stream, SENDER, bytes);
	while (stream->end[RECEIVER].received < stream->end[SENDER].queued)
		lab_step(stream->lab, now_ns() + SECOND);
	return to_ms(now_ns() - start);
}

static void delay_one_in_100(struct packet *packet, void *seed)
{
	if (packet->segment.from == SENDER && !packet->segment.resent &&
	    mix(packet->segment.seq + *(uint64_t *)seed) % 100 == 0)
		packet->due += 12 * MS;
}

static double bulk_after_messages(struct stream *stream)
{
	send_paced(stream, 40, MESSAGE_SIZE, 30);
	stream->lab->link.path.script = delay_one_in_100;
	stream->lab->link.path.context = &stream->lab->link.path.seed;
	return time_a_write(stream, 3000000);
}

static double median_with(const char *algo, struct lab_config config)
{
	double ms[RUNS];

	for (int run = 0; run < RUNS; run++) {
		struct lab *lab;

		config.path.seed = run;
		lab = lab_open(&config);
		ms[run] = bulk_after_messages(stream_open(lab, algo));
		assert_int_equal(heard(lab, "TCPDSACKIgnoredDubious"), 0);
		lab_close(lab);
	}
	return percentile(ms, RUNS, 50);
}

static void after_twins_the_kernel_still_adapts_to_reordering(void **state)
{
	struct lab_config config =
		hooked((struct lab_config){ .path = { 20 }, .sysctl = { "tcp_timestamps=0" } });
	struct pair ms;

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	ms.ours = median_with(ours("dup"), config);
	config.hook = NULL;
	ms.stock = median_with("cubic", config);
	printf("# cubic %.1f ms, ours %.1f\n", ms.stock, ms.ours);
	assert_between(ms.ours, 0, 1.1 * ms.stock);
}

struct losing {
	const char *variant;
	double gap_ms, loss;
	struct lab_config lab;
};

/* Then the kernel has counted the loss. A bundle looks the same, but has a new end. */
static bool kernel_has_repaired(const struct lab *lab, const struct segment *lost)
{
	const struct segment *try;

	for (unsigned int nth = 1;
	     (try = lab_transmission(lab, lost->seq + lost->length - 1, nth))->dropped; nth++)
		;
	for (const struct segment *seen = lost; seen < try; seen++)
		if (segment_carries(seen, try->seq + try->length - 1))
			return !try->is_copy;
	return false;
}

static void assert_losses_count(struct losing losing)
{
	const struct lab_config config = hooked(losing.lab);
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours(losing.variant));
	const unsigned int messages = (unsigned int)(30 / losing.loss);
	unsigned int lost = 0, sent = 0;

	send_paced(stream, 60, MESSAGE_SIZE, losing.gap_ms);
	take_counters(counter);
	lab->link.path.loss = losing.loss;
	send_paced(stream, messages, MESSAGE_SIZE, losing.gap_ms);
	lab->link.path.loss = 0;
	send_paced(stream, 30, MESSAGE_SIZE, losing.gap_ms);
	take_counters(counter);
	for (const struct segment *seen = lab->capture; seen < lab->capture + lab->captured;
	     seen++) {
		if (seen->from != SENDER || seen->seq + seen->length <= sent)
			continue;
		sent = seen->seq + seen->length;
		lost += seen->dropped && !kernel_has_repaired(lab, seen);
	}
	printf("# %s, every %.0f ms at RTT %.1f: %lu of %u lost originals count\n", losing.variant,
	       losing.gap_ms, config.path.rtt_ms, counter[RTOR_COPY_LOSS_EVENTS], lost);
	assert_between(counter[RTOR_COPY_LOSS_EVENTS], 0.9 * lost, 1.1 * lost);
	lab_close(lab);
}

static void nine_in_ten_lost_originals_count(void **state)
{
	const struct lab_config windows = { .path = { 60, 40 }, .sysctl = { "tcp_timestamps=0" } };
	const struct losing cases[] = {
		{ "thin", 50, 0.01, AT(20, ACKS_LINUX) },
		{ "thin", 20, 0.05, AT(100, ACKS_LINUX) },
		{ "thin", 150, 0.05, windows },
		{ "dup", 50, 0.05, AT(20, ACKS_LINUX) },
		{ "dup", 20, 0.05, AT(100, ACKS_LINUX) },
		{ "dup", 20, 0.05, AT(0.3, ACKS_LINUX) },
		{ "dup", 50, 0.05, windows },
		{ "dup", 3, 0.02, AT(40, ACKS_PROMPT) },
	};

	for (size_t i = 0; i < sizeof(cases) / sizeof(*cases); i++)
		assert_losses_count(cases[i]);
}

static void no_dsack_of_ours_reaches_the_kernel_on_any_device(void **state)
{
	static const char *const ways[] = { WAY_ETHERNET, WAY_TUN, WAY_VETH,   "vlan",
					    "nat",	  "ipip",  "wireguard" };

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	for (size_t i = 0; i < sizeof(ways) / sizeof(*ways); i++) {
		const struct lab_config config =
			hooked((struct lab_config){ .path = { 40, ACKS_PROMPT },
						    .way_out = ways[i],
						    .ipv6 = i == 1 || i == 3 });
		struct lab *lab = lab_open(&config);
		struct stream *stream = stream_open(lab, ours("dup"));

		take_counters(counter);
		send_paced(stream, 20, MESSAGE_SIZE, 15);
		lab_run(lab, 100);
		take_counters(counter);
		printf("# %s: %lu DSACKs\n", ways[i], counter[RTOR_COPY_DSACKS]);
		assert_true(stream_settled(stream));
		assert_in_range(counter[RTOR_COPY_DSACKS], 20, 40);
		assert_int_equal(netns_counter(&lab->netns[RECEIVER], "TCPDSACKOldSent"),
				 counter[RTOR_COPY_DSACKS]);
		assert_int_equal(heard(lab, "TCPDSACKIgnoredDubious") + heard(lab, "TCPDSACKRecv"),
				 0);
		lab_close(lab);
	}
}

static void delay_original(struct packet *packet, void *offset)
{
	if (segment_carries(&packet->segment, *(uint32_t *)offset) && !packet->segment.resent)
		packet->due += 60 * MS;
}

/* The first of a burst is overtaken. The kernel resends it, and undoes that when the DSACK comes.
 */
static void the_kernels_own_dsack_passes(void **state)
{
	const struct lab_config config =
		hooked((struct lab_config){ .path = { 40 }, .sysctl = { "tcp_timestamps=0" } });
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("dup"));
	uint32_t late;

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	send_paced(stream, 20, MESSAGE_SIZE, 50);
	late = stream->end[SENDER].queued;
	lab->link.path.script = delay_original;
	lab->link.path.context = &late;
	stream_send(stream, SENDER, 9 * full_segment(stream));
	lab_run(lab, 300);
	assert_int_equal(stream_info(stream).tcpi_total_retrans, 1);
	assert_int_equal(heard(lab, "TCPDSACKRecv"), 1);
	assert_true(stream_info(stream).tcpi_snd_ssthresh > 1000);
	lab_close(lab);
}

int test_dsacks(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(no_dsack_of_ours_reaches_the_kernel_on_any_device),
		wire_test(the_kernels_own_dsack_passes),
		slow_test(nine_in_ten_lost_originals_count),
		slow_test(after_twins_the_kernel_still_adapts_to_reordering),
	};

	return run_group("dsacks", tests);
}
