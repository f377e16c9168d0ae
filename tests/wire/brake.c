// SPDX-License-Identifier: GPL-2.0
/* What the brake lets through, and whom it holds back. tests/crowd shows what that is good for. */
#include <netinet/ip.h>

#include "wire.h"

#define RTT_MS 20
#define PEER_LIMIT 16
#define DEVICE_LIMIT 64
#define STREAMS 100

static struct stream *streams[STREAMS];

/* The streams take the peers in turn. */
static struct lab *gather(struct lab_config config, unsigned int peers)
{
	struct lab *lab;

	config.way_out = WAY_ETHERNET;
	config.peers = peers;
	lab = lab_open(&config);
	for (int i = 0; i < STREAMS; i++)
		streams[i] = stream_open(lab, ours("thin"));
	for (int round = 0; round < 20; round++)
		for (int i = 0; i < STREAMS; i++)
			send_paced(streams[i], 1, MESSAGE_SIZE, 0.3);
	lab_run(lab, 100);
	lab->captured = 0;
	return lab;
}

/* Each stream loses a message and all its repeats. Returns those, up to stock TCP's first. */
static unsigned int repeats_in_an_outage(struct lab *lab)
{
	lab->link.path.loss = 1;
	for (int i = 0; i < STREAMS; i++)
		stream_send(streams[i], SENDER, MESSAGE_SIZE);
	lab_run(lab, 190);
	return count_resent(lab);
}

static void assert_outage_draws(struct lab_config config, unsigned int peers, unsigned int limit)
{
	struct lab *lab = gather(config, peers);

	assert_in_range(repeats_in_an_outage(lab), limit - 1, limit);
	lab->link.path.loss = 0;
	for (int i = 0; i < STREAMS; i++)
		stream_settle(streams[i]);

	/* The kernel's resends have run up more debt. Ordinary packets pay it off. */
	for (int round = 0; round < 12; round++)
		for (int i = 0; i < STREAMS; i++)
			send_paced(streams[i], 1, MESSAGE_SIZE, 0.3);
	lab_run(lab, 100);
	lab->captured = 0;
	assert_between(time_to_resend(lab, lose_message(streams[0], 1), 1), RTT_MS, 150);
	lab_close(lab);
}

static void many_overdue_acks_draw_few_copies_for_a_peer_and_for_a_device(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT));

	assert_outage_draws(config, 1, PEER_LIMIT);
	assert_outage_draws(config, STREAMS, DEVICE_LIMIT);
}

static void the_modules_resends_are_as_few(void **state)
{
	if (!engine_is_kfunc())
		skip_because("the bpf engine's resends are the kernel's own, and ask no brake");
	assert_outage_draws((struct lab_config)AT(RTT_MS, ACKS_PROMPT), 1, PEER_LIMIT);
}

static void lose_all_to_even_peers(struct packet *packet, void *context)
{
	packet->segment.dropped |= packet->segment.from == SENDER &&
				   !(ntohl(((struct iphdr *)packet->bytes)->daddr) & 1);
}

static void a_dead_peer_leaves_the_others_their_share(void **state)
{
	struct lab *lab = gather(hooked((struct lab_config)AT(RTT_MS, ACKS_PROMPT)), 2);

	lab->link.path.script = lose_all_to_even_peers;
	for (int i = 0; i < STREAMS; i += 2)
		send_paced(streams[i], 4, MESSAGE_SIZE, 0.1);
	lab_run(lab, 100);
	for (int i = 1; i < 2 * PEER_LIMIT - 2; i += 2) {
		lab->captured = 0;
		send_paced(streams[i], 1, 10000 + 200 * i, 100); /* as drops go by offset */
		assert_between(time_to_resend(lab, lose_message(streams[i], 1), 1), RTT_MS, 70);
	}
	lab_close(lab);
}

int test_brake(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(many_overdue_acks_draw_few_copies_for_a_peer_and_for_a_device),
		slow_test(the_modules_resends_are_as_few),
		slow_test(a_dead_peer_leaves_the_others_their_share),
	};

	return run_group("brake", tests);
}
