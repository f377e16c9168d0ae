// SPDX-License-Identifier: GPL-2.0
/* Early repeats do not turn a NAT, a firewall or a choice of paths against a connection. */
#include <netinet/in.h>
#include <stdio.h>

#include "lab/random.h"
#include "wire.h"

#define SO_TXREHASH 74

static void hold_acks_until(struct packet *packet, void *time)
{
	if (packet->segment.from == RECEIVER && packet->segment.time < *(int64_t *)time)
		packet->due += *(int64_t *)time - packet->segment.time;
}

/* Returns whether the connection is reset when its peer speaks, 400 s after a stall of @ms. */
static double idle_after_a_stall(struct stream *stream, int ms)
{
	static int64_t until;
	struct lab *lab = stream->lab;

	send_messages(stream, 2 * WARM_MESSAGES);
	until = now_ns() + ms * MS;
	lab->link.path.script = hold_acks_until;
	lab->link.path.context = &until;
	send_messages(stream, 1);
	lab_run(lab, 400000);
	stream->may_break = true;
	stream_send(stream, RECEIVER, MESSAGE_SIZE);
	lab_run(lab, 100);
	return !!stream->broke_at;
}

static void assert_nat_remembers(struct lab_config config, int stall_ms)
{
	struct pair reset;

	config.way_out = WAY_ETHERNET;
	config.masquerades = true;
	reset = beside_cubic(idle_after_a_stall, stall_ms, &config);
	assert_true(!reset.stock && !reset.ours);
}

static void a_nat_keeps_a_connection_that_idles_after_a_stall(void **state)
{
	assert_nat_remembers((struct lab_config)AT(20, ACKS_PROMPT), 150);
}

/* The longer stall draws every copy that there is. */
static void so_it_does_with_copies_and_without_sack(void **state)
{
	assert_nat_remembers(hooked((struct lab_config)AT(20, ACKS_PROMPT)), 70);
	assert_nat_remembers(hooked((struct lab_config){ .path = { 2, ACKS_PROMPT },
							 .sysctl = { "tcp_sack=0" } }),
			     190);
}

/* Returns the packets that the sender has sent. */
static double download(struct stream *stream, int bytes)
{
	send_messages(stream, 4);
	for (int i = 0; i < 20; i++) {
		stream_send(stream, RECEIVER, bytes);
		stream_settle(stream);
	}
	return (double)stream->lab->packets_from[SENDER];
}

static void the_peers_data_does_not_pass_for_duplicate_acks(void **state)
{
	uint64_t counter[RTOR_COUNTER_COUNT];
	struct pair packets;

	take_counters(counter);
	packets = beside_cubic(download, 30000, &(struct lab_config)AT(20, ACKS_PROMPT));
	take_counters(counter);
	assert_between(packets.ours, 0, 1.02 * packets.stock);
	assert_int_equal(counter[RTOR_NAT_ACKS], 0);
}

static uint32_t label_of(const struct packet *packet)
{
	return ntohl(*(const uint32_t *)packet->bytes) & 0xfffff;
}

/* One of many equal paths: that of the flow label which the sender had when it went bad. */
static struct bad_path {
	double loss;
	uint64_t random;
	uint32_t label, latest;
	unsigned int packets; /* that have taken it */
} bad;

static void lose_on_one_label(struct packet *packet, void *context)
{
	if (packet->segment.from != SENDER)
		return;
	bad.latest = label_of(packet);
	bad.label = bad.label ?: bad.latest;
	bad.packets += bad.latest == bad.label;
	packet->segment.dropped |= bad.latest == bad.label && random_chance(&bad.random, bad.loss);
}

static void spoil_path(struct stream *stream, double loss)
{
	send_messages(stream, WARM_MESSAGES);
	bad = (struct bad_path){ loss };
	stream->lab->link.path.script = lose_on_one_label;
}

/* Returns how long the first message takes. Nothing after it may go by the dead path. */
static double path_dies(struct stream *stream, int unused)
{
	int64_t start;
	double ms;

	spoil_path(stream, 1);
	start = now_ns();
	send_messages(stream, 1);
	ms = to_ms(now_ns() - start);

	bad.packets = 0;
	send_messages(stream, 4);
	stream_send(stream, SENDER, 200000);
	stream_send(stream, RECEIVER, 200000);
	stream_settle(stream);
	assert_int_equal(bad.packets, 0);
	return ms;
}

static const struct lab_config with_labels = { .path = { 2, ACKS_PROMPT }, .ipv6 = true };

static void a_connection_leaves_a_dead_path_no_later_than_stock(void **state)
{
	const struct pair ms = beside_cubic(path_dies, 0, &with_labels);

	assert_true(ms.stock > 400);
	assert_no_later(ms);
}

static void with_a_hook_a_copy_leads_the_way(void **state)
{
	struct lab_config config = hooked(with_labels);

	assert_between(beside_cubic(path_dies, 0, &config).ours, 50, 70);
	config.way_out = WAY_TUN;
	assert_between(beside_cubic(path_dies, 0, &config).ours, 50, 70);
}

/* Returns whether the connection has left it. */
static double path_loses(struct stream *stream, int percent)
{
	spoil_path(stream, percent / 100.0);
	send_messages(stream, 100);
	return bad.latest != bad.label;
}

static void it_leaves_a_lossy_path_as_stock_does(void **state)
{
	const struct lab_config config = hooked(with_labels);
	const struct pair left = beside_cubic(path_loses, 30, &config);

	assert_true(left.stock && left.ours);
	assert_true(beside_cubic(path_loses, 30, &with_labels).ours);
}

/* Returns whether the connection has moved. */
static double lose_twice(struct stream *stream, int may_rehash)
{
	end_set_option(&stream->end[SENDER], SOL_SOCKET, SO_TXREHASH, may_rehash);
	spoil_path(stream, 0);
	lose_message(stream, 1);
	send_messages(stream, 2);
	assert_int_equal(bad.packets, 4);
	lose_message(stream, 2);
	send_messages(stream, 2);
	return bad.latest != bad.label;
}

static void it_moves_when_stock_would_unless_rehashing_is_off(void **state)
{
	const struct lab_config config = hooked(with_labels);

	for (int may_rehash = 0; may_rehash < 2; may_rehash++) {
		const struct pair moved = beside_cubic(lose_twice, may_rehash, &config);

		assert_true(moved.stock == may_rehash && moved.ours == may_rehash);
	}
}

static void stall_on_one_label(struct packet *packet, void *time)
{
	lose_on_one_label(packet, NULL);
	hold_acks_until(packet, time);
}

/* Returns the packets that had another label. */
static double stall(struct stream *stream, int ms)
{
	static int64_t until;

	spoil_path(stream, 0);
	until = now_ns() + ms * MS;
	stream->lab->link.path.script = stall_on_one_label;
	stream->lab->link.path.context = &until;
	stream->lab->packets_from[SENDER] = 0;
	send_paced(stream, 4, MESSAGE_SIZE, ms + 10);
	assert_int_equal(bad.latest, bad.label);
	return (double)stream->lab->packets_from[SENDER] - bad.packets;
}

static void a_stall_does_not_move_it_and_a_short_one_not_even_a_copy(void **state)
{
	const struct lab_config config = hooked(with_labels);

	assert_true(beside_cubic(stall, 45, &config).ours == 0);
	assert_between(beside_cubic(stall, 120, &config).ours, 1, 5);
}

int test_middleboxes(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(a_nat_keeps_a_connection_that_idles_after_a_stall),
		slow_test(so_it_does_with_copies_and_without_sack),
		slow_test(the_peers_data_does_not_pass_for_duplicate_acks),
		slow_test(a_connection_leaves_a_dead_path_no_later_than_stock),
		slow_test(with_a_hook_a_copy_leads_the_way),
		slow_test(it_leaves_a_lossy_path_as_stock_does),
		slow_test(it_moves_when_stock_would_unless_rehashing_is_off),
		slow_test(a_stall_does_not_move_it_and_a_short_one_not_even_a_copy),
	};

	return run_group("middleboxes", tests);
}
