// SPDX-License-Identifier: GPL-2.0
/* With rtor_dup a lost message arrives with its twin, or else with the next message. */
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lab/random.h"
#include "wire.h"

#define TWIN_MS 5

static uint32_t second_lone_loss(struct stream *stream)
{
	scene_lone_message(stream);
	send_messages(stream, 4);
	return lose_message(stream, 1);
}

static void assert_twin_repairs(struct lab_config lab, const char *base, double after_ms)
{
	struct result result = compare(&(struct trial){ second_lone_loss, hooked(lab), .base = base,
							.variant = base ? NULL : "dup" });

	assert_between(result.ours.resend, after_ms - 0.1, after_ms + 0.3);
	assert_true(result.stock.resend > 200);
}

static void a_lost_message_arrives_with_its_twin(void **state)
{
	assert_twin_repairs((struct lab_config)AT(60, ACKS_LINUX), NULL, TWIN_MS);
}

static void so_it_does_to_any_peer_with_sack_and_with_the_other_base_algorithms(void **state)
{
	assert_twin_repairs((struct lab_config)AT(2, ACKS_PROMPT), NULL, 0.2);
	assert_twin_repairs((struct lab_config){ .path = { 60, 40 },
						 .sysctl = { "tcp_timestamps=0" },
						 .sender_accepts = true,
						 .ipv6 = true },
			    NULL, TWIN_MS);
	set_directly(RTOR_KEY_DUP, 1);
	set_directly(RTOR_KEY_DUP_DELAY_US, 9000);
	assert_twin_repairs((struct lab_config)AT(100, ACKS_PROMPT), "reno", 9);
	assert_twin_repairs((struct lab_config)AT(100, ACKS_PROMPT), "bbr", 9);
}

static void without_a_hook_it_is_rtor_thin(void **state)
{
	struct result result = compare(
		&(struct trial){ scene_lone_message, AT(20, ACKS_PROMPT), .variant = "dup" });

	assert_between(result.ours.resend, 20, 50);
	assert_true(result.stock.resend > 200);
	assert_int_equal(result.counter[RTOR_DUP_BYTES], 0);
}

static double time_to_get_through(const struct lab *lab, uint32_t offset)
{
	const struct segment *try;

	for (unsigned int nth = 0; (try = lab_transmission(lab, offset, nth))->dropped; nth++)
		;
	return to_ms(try->time - lab_transmission(lab, offset, 0)->time);
}

/* After some losses that twins make up for, a message is lost @times. */
static double lose_message_often(struct stream *stream, int times)
{
	for (int i = 0; i < 3; i++) {
		send_messages(stream, 12);
		lose_message(stream, 1);
	}
	send_messages(stream, 4);
	return time_to_get_through(stream->lab, lose_message(stream, times));
}

/* The ACK of a twin is late, and must not pass for jitter. */
static void a_copy_waits_for_the_twins_ack_and_no_longer(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(20, ACKS_PROMPT));
	double thin_ms;

	thin_ms = beside_cubic(lose_message_often, 2, &config).ours;
	for (int times = 2; times <= 3; times++) {
		const double wanted_ms = 20.0 / 10 + (times - 1) * thin_ms / 2;
		struct lab *lab = lab_open(&config);

		assert_between(lose_message_often(stream_open(lab, ours("dup")), times),
			       wanted_ms - 0.5, wanted_ms + 0.5);
		lab_close(lab);
	}
}

/* A message of an odd size is lost together with its twin. */
static double lose_a_pair(struct stream *stream, int unused)
{
	uint32_t lost;

	send_paced(stream, 20, 101, 20);
	lost = stream->end[SENDER].queued;
	link_drop(&stream->lab->link, lost, 2);
	send_paced(stream, 20, 101, 20);
	stream_settle(stream);
	return time_to_get_through(stream->lab, lost);
}

/* The receiver checks every checksum, so a wrong one would show as a second loss. */
static void the_next_message_carries_one_whose_twin_was_lost_too(void **state)
{
	static const struct lab_config labs[] = {
		{},
		{ .ipv6 = true, .sysctl = { "tcp_timestamps=0" } },
		{ .way_out = WAY_TUN, .ipv6 = true },
		{ .way_out = "vlan" },
		{ .way_out = "nat" },
		{ .way_out = "ipip" },
		{ .way_out = "wireguard" },
	};

	need_tool("wg");
	need_tool("nft");
	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	for (size_t i = 0; i < sizeof(labs) / sizeof(*labs); i++) {
		struct lab_config config = hooked(labs[i]);
		uint64_t counter[RTOR_COUNTER_COUNT];
		struct lab *lab;

		config.path = (struct path){ 100 };
		lab = lab_open(&config);
		take_counters(counter);
		assert_between(lose_a_pair(stream_open(lab, ours("dup")), 0), 19, 21.5);
		take_counters(counter);
		assert_int_equal(counter[RTOR_DUP_BUNDLES], 38);
		assert_int_equal(counter[RTOR_COPY_LOSS_EVENTS], 1);
		lab->captured = 0;
		if (!i)
			assert_true(lose_a_pair(stream_open(lab, "cubic"), 0) > 200);
		lab_close(lab);
	}
}

/* All is lost for 70 ms. Returns the longest that a message was held up. */
static double lose_a_spell(struct stream *stream)
{
	const uint32_t first = stream->end[SENDER].queued;

	stream->lab->link.path.loss = 1;
	send_paced(stream, 3, MESSAGE_SIZE, 20);
	send_paced(stream, 1, MESSAGE_SIZE, 10);
	stream->lab->link.path.loss = 0;
	lab_run(stream->lab, 10);
	send_paced(stream, 40, MESSAGE_SIZE, 20);
	return time_to_get_through(stream->lab, first);
}

static void after_a_burst_of_losses_one_packet_repairs_the_next(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_LINUX));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	send_paced(stream, 40, MESSAGE_SIZE, 20);
	assert_true(lose_a_spell(stream) > 100);
	assert_between(lose_a_spell(stream), 80, 81);
	lab_close(lab);
}

/* Fifty messages a second, of which one in fifty is lost. Returns how many left late. */
static int wait_for_the_window(struct stream *stream)
{
	int late = 0;

	send_paced(stream, 100, MESSAGE_SIZE, 20);
	for (int i = 0; i < 400; i++) {
		const uint32_t offset = stream->end[SENDER].queued;

		if (i % 50 == 0)
			link_drop(&stream->lab->link, offset, 1);
		send_paced(stream, 1, MESSAGE_SIZE, 20);
		late += !lab_transmission(stream->lab, offset, 0);
	}
	return late;
}

static void hidden_losses_leave_the_window_that_a_long_path_needs(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(250, ACKS_LINUX));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("dup"));

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	assert_int_equal(wait_for_the_window(stream), 0);
	assert_in_range(stream_info(stream).tcpi_snd_ssthresh, 13, 17);
	stream_settle(stream);
	lab->captured = 0;
	assert_true(wait_for_the_window(stream_open(lab, "cubic")) > 40);
	lab_close(lab);
}

/* Returns the packets that brought new data. */
static int write_under_nagle(struct lab *lab, const char *algo)
{
	struct stream *stream = stream_open(lab, algo);
	uint32_t sent = 0;
	int packets = 0;

	lab->captured = 0;
	end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_NODELAY, 0);
	send_paced(stream, 50, MESSAGE_SIZE, 23);
	stream_settle(stream);
	for (const struct segment *seen = lab->capture; seen < lab->capture + lab->captured; seen++)
		if (seen->from == SENDER && seen->length && seen->seq + seen->length > sent) {
			sent = seen->seq + seen->length;
			packets++;
		}
	return packets;
}

static void nagle_holds_back_as_much_as_ever(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	const int stock = write_under_nagle(lab, "cubic");

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	assert_in_range(stock, 12, 14);
	assert_int_equal(write_under_nagle(lab, ours("dup")), stock);
	assert_int_equal(count_resent(lab), stock);
	lab_close(lab);
}

/* A signature leaves no room for a DSACK, so the brake would end a longer run of twins. */
static void assert_twins_alone_repair(struct stream *stream)
{
	uint64_t counter[RTOR_COUNTER_COUNT];

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	take_counters(counter);
	link_drop(&stream->lab->link, 10 * MESSAGE_SIZE, 1);
	send_paced(stream, 14, MESSAGE_SIZE, 20);
	stream_settle(stream);
	take_counters(counter);
	assert_between(time_to_get_through(stream->lab, 10 * MESSAGE_SIZE), TWIN_MS - 0.1,
		       TWIN_MS + 0.3);
	assert_int_equal(counter[RTOR_DUP_BUNDLES], 0);
	assert_int_equal(counter[RTOR_DUP_CANNOT_BUNDLE], 12);
}

static void under_a_signature_there_are_twins_and_no_bundles(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("dup"));

	stream_sign(stream);
	assert_twins_alone_repair(stream);
	assert_int_equal(netns_counter(&lab->netns[RECEIVER], "TCPMD5Failure"), 0);
	lab_close(lab);
}

static void so_it_is_with_mptcp(void **state)
{
	struct lab_config config =
		hooked((struct lab_config){ .path = { 100, ACKS_PROMPT }, .mptcp = true });
	struct lab *lab;

	if (access("/proc/sys/net/mptcp/enabled", F_OK))
		skip_because("this kernel has no MPTCP");
	lab = lab_open(&config);
	assert_twins_alone_repair(stream_open(lab, ours("dup")));
	assert_int_equal(netns_counter(&lab->netns[RECEIVER], "MPCapableACKRX"), 1);
	assert_int_equal(netns_counter(&lab->netns[RECEIVER], "DSSNotMatching"), 0);
	lab_close(lab);
}

static void stats_says_what_it_cost_and_what_it_bought(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(60, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("dup"));
	uint64_t counter[RTOR_COUNTER_COUNT];
	unsigned int bytes = 0;

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	take_counters(counter);
	for (int i = 0; i < 20; i++) {
		lose_message(stream, i == 8 || i == 14);
		lab_run(lab, 20);
	}
	for (size_t i = 0; i < lab->captured; i++)
		bytes += lab->capture[i].resent ? lab->capture[i].size : 0;
	rtor("stats | grep -qF 'Redundancy cost %u packets and %.1f kB, and hid 2 losses'",
	     count_resent(lab), bytes / 1024.0);
	lab_close(lab);
}

/* The lab checks every byte that arrives. */
static void the_bytes_never_change_whatever_the_writes_and_the_path(void **state)
{
	uint64_t counter[RTOR_COUNTER_COUNT], seed = 1;

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	set_directly(RTOR_KEY_DUP_BUDGET_KB, 1000);
	take_counters(counter);
	for (int ipv6 = 0; ipv6 < 2; ipv6++) {
		struct lab_config config = hooked((struct lab_config){
			.path = { 80, .loss = 0.05, .ack_loss = 0.02, .reorder = 0.05,
				  .duplicate = 0.02, .seed = ipv6 },
			.ipv6 = ipv6 });
		struct lab *lab = lab_open(&config);

		for (int i = 0; i < 20; i++) {
			struct stream *stream = stream_open(lab, ours("dup"));

			end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_NODELAY, i % 4);
			for (int j = 0; j < 100; j++) {
				stream_send(stream, random_chance(&seed, 0.2) ? RECEIVER : SENDER,
					    random_between(&seed, 1, j % 16 ? 500 : 3000));
				lab_run(lab, (double)random_between(&seed, 0, 50));
			}
			stream_settle(stream);
			stream_close(stream);
		}
		for (size_t i = 0; i < lab->captured; i++)
			assert_in_range(lab->capture[i].size, 40, MTU);
		lab_close(lab);
	}
	take_counters(counter);
	printf("# %lu bundles\n", counter[RTOR_DUP_BUNDLES]);
	assert_true(counter[RTOR_DUP_BUNDLES] > 500);
}

int test_redundancy(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_lost_message_arrives_with_its_twin),
		slow_test(so_it_does_to_any_peer_with_sack_and_with_the_other_base_algorithms),
		wire_test(without_a_hook_it_is_rtor_thin),
		slow_test(a_copy_waits_for_the_twins_ack_and_no_longer),
		slow_test(the_next_message_carries_one_whose_twin_was_lost_too),
		slow_test(after_a_burst_of_losses_one_packet_repairs_the_next),
		slow_test(hidden_losses_leave_the_window_that_a_long_path_needs),
		slow_test(nagle_holds_back_as_much_as_ever),
		slow_test(under_a_signature_there_are_twins_and_no_bundles),
		slow_test(so_it_is_with_mptcp),
		slow_test(stats_says_what_it_cost_and_what_it_bought),
		slow_test(the_bytes_never_change_whatever_the_writes_and_the_path),
	};

	return run_group("redundancy", tests);
}
