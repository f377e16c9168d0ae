// SPDX-License-Identifier: GPL-2.0
/* Held copies hide no loss from congestion control, and where they cannot act they only abstain. */
#include <stdio.h>
#include <sys/socket.h>

#include "wire.h"

static struct lab *open_hooked(double rtt_ms)
{
	struct lab_config config = hooked((struct lab_config)AT(rtt_ms, ACKS_PROMPT));

	return lab_open(&config);
}

/* Of full segments, for which no least window is kept. */
static struct stream *open_warm(struct lab *lab, const char *algo)
{
	struct stream *stream = stream_open(lab, algo);

	for (int i = 0; i < WARM_MESSAGES; i++) {
		send_segments(stream, 1);
		stream_settle(stream);
	}
	return stream;
}

static double window_after_a_loss(struct stream *stream, int unused)
{
	for (int i = 0; i < WARM_MESSAGES + 3; i++) {
		if (i == WARM_MESSAGES)
			link_drop(&stream->lab->link, stream->end[SENDER].queued, 1);
		send_segments(stream, 1);
		stream_settle(stream);
	}
	return stream_info(stream).tcpi_snd_ssthresh;
}

static void a_repair_by_copy_cuts_the_window_as_a_probes_does(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(20, ACKS_PROMPT));
	struct pair ssthresh = beside_cubic(window_after_a_loss, 0, &config);

	assert_int_equal(ssthresh.stock, 7);
	assert_int_equal(ssthresh.ours, 7);
}

static void delay_one(struct packet *packet, void *offset)
{
	if (segment_carries(&packet->segment, *(uint32_t *)offset) && !packet->segment.resent)
		packet->due += 5 * MS;
}

static void delay_next(struct stream *stream, uint32_t *offset)
{
	*offset = stream->end[SENDER].queued;
	stream->lab->link.path.script = delay_one;
	stream->lab->link.path.context = offset;
}

static void send_two_more(struct stream *stream)
{
	stream_settle(stream);
	lab_run(stream->lab, 100);
	for (int i = 0; i < 2; i++) {
		send_segments(stream, 1);
		stream_settle(stream);
	}
}

static void a_needless_copy_cuts_nothing_and_is_counted(void **state)
{
	struct lab *lab = open_hooked(20);
	struct stream *stream = open_warm(lab, ours("thin"));
	uint64_t counter[RTOR_COUNTER_COUNT];
	uint32_t late;

	take_counters(counter);
	delay_next(stream, &late);
	send_segments(stream, 1);
	send_two_more(stream);
	take_counters(counter);
	assert_int_equal(count_resent(lab), 1);
	assert_true(stream_info(stream).tcpi_snd_ssthresh > 1000);
	assert_int_equal(counter[RTOR_COPY_NEEDLESS], 1);
	assert_int_equal(counter[RTOR_COPY_LOSS_EVENTS], 0);
	lab_close(lab);
}

/* The kernel starts a recovery for the loss, and the copy makes it look spurious. */
static double window_after_a_recovery(struct stream *stream, int unused)
{
	struct lab *lab = stream->lab;

	for (int i = 0; i < WARM_MESSAGES + 8; i++) {
		if (i == WARM_MESSAGES)
			link_drop(&lab->link, stream->end[SENDER].queued, 1);
		send_segments(stream, 1);
		lab_run(lab, 45);
	}
	stream_settle(stream);
	assert_true(stream_info(stream).tcpi_total_retrans > 0);
	return stream_info(stream).tcpi_snd_ssthresh;
}

static void a_loss_that_the_kernel_sees_too_costs_one_cut(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(100, ACKS_PROMPT));
	struct pair ssthresh = beside_cubic(window_after_a_recovery, 0, &config);

	assert_int_equal(ssthresh.stock, 7);
	assert_int_equal(ssthresh.ours, 7);
}

/* The kernel alone repairs a loss in a burst, and long after that a copy is needless. */
static void a_needless_copy_undoes_no_earlier_cut(void **state)
{
	struct lab *lab = open_hooked(20);
	struct stream *stream = open_warm(lab, ours("thin"));
	struct tcp_info before;
	uint32_t late;

	link_drop(&lab->link, stream->end[SENDER].queued, 1);
	send_segments(stream, 8);
	send_two_more(stream);
	before = stream_info(stream);
	assert_int_equal(before.tcpi_total_retrans, 1);
	assert_true(before.tcpi_snd_ssthresh < 20);

	delay_next(stream, &late);
	send_segments(stream, 1);
	send_two_more(stream);
	assert_true(lab_transmission(lab, late, 1)->is_copy);
	assert_int_equal(stream_info(stream).tcpi_snd_ssthresh, before.tcpi_snd_ssthresh);
	assert_int_equal(stream_info(stream).tcpi_snd_cwnd, before.tcpi_snd_cwnd);
	lab_close(lab);
}

static void no_copy_joins_its_original_in_this_hosts_queue(void **state)
{
	struct lab *lab = open_hooked(10);
	struct stream *stream = open_warm(lab, ours("thin"));

	netns_shell(&lab->netns[SENDER],
		    "tc qdisc add dev " LAB_DEVICE " root tbf rate 160kbit burst 1600 limit 99999");
	lab_set_phase(lab);
	send_segments(stream, 2);
	lab_run(lab, 400);
	assert_in_range(count_resent(lab), 0, 1); /* one may leave while the ACK is on its way */
	lab_close(lab);
}

/* The message is lost, so it is left to the kernel, and everything else arrives untouched. */
static void assert_abstains(struct stream *stream, enum rtor_counter reason)
{
	uint64_t counter[RTOR_COUNTER_COUNT];
	uint32_t lost;

	take_counters(counter);
	send_messages(stream, 4);
	lost = lose_message(stream, 1);
	take_counters(counter);
	assert_false(lab_transmission(stream->lab, lost, 1)->is_copy);
	assert_int_equal(counter[reason], 5);
	assert_int_equal(counter[RTOR_COPY_HELD], 0);
}

static void without_room_or_a_queue_the_original_leaves_and_a_counter_says_so(void **state)
{
	for (int i = 0; i < 2; i++) {
		struct lab_config config = hooked((struct lab_config){
			.path = { 20, ACKS_PROMPT }, .way_out = i ? WAY_ETHERNET : WAY_TUN });
		struct lab *lab = lab_open(&config);
		struct stream *stream = open_warm(lab, ours("thin"));

		set_directly(RTOR_KEY_COPY_MEMORY_KB, 1);
		assert_abstains(stream, RTOR_COPY_NO_ROOM);
		restore_defaults(NULL);
		netns_shell(&lab->netns[SENDER],
			    "ip link delete $(ip -br link | grep -om 1 '^dummyrtor[0-9a-f]*')");
		lab_set_phase(lab);
		assert_abstains(stream, RTOR_COPY_FAILED);
		lab_close(lab);
	}
}

static void what_is_held_stays_within_the_budget_and_is_given_back(void **state)
{
	struct lab *lab = open_hooked(100);
	struct stream *stream = open_warm(lab, ours("thin"));
	uint64_t counter[RTOR_COUNTER_COUNT];

	set_directly(RTOR_KEY_COPY_MEMORY_KB, 4);
	for (int round = 0; round < 3; round++) {
		lab_run(lab, 200);
		take_counters(counter);
		for (int i = 0; i < 8; i++)
			stream_send(stream, SENDER, MESSAGE_SIZE);
		take_counters(counter);
		assert_int_equal(counter[RTOR_COPY_HELD], 3);
		assert_int_equal(counter[RTOR_COPY_NO_ROOM], 5);
	}
	lab_close(lab);
}

/* Under fq, TCP hands a packet over at once and stamps it with its time of departure. */
static void a_packet_that_is_paced_far_ahead_leaves_the_budget_intact(void **state)
{
	struct lab *lab = open_hooked(100);
	struct stream *stream, *slow;
	uint64_t counter[RTOR_COUNTER_COUNT];

	netns_shell(&lab->netns[SENDER], "tc qdisc add dev " LAB_DEVICE " root fq horizon 60s");
	lab_set_phase(lab);
	stream = open_warm(lab, ours("thin"));
	slow = open_warm(lab, ours("thin"));
	end_set_option(&slow->end[SENDER], SOL_SOCKET, SO_MAX_PACING_RATE, 116);
	stream_send(slow, SENDER, 1000);
	lab_run(lab, 200);

	set_directly(RTOR_KEY_COPY_MEMORY_KB, 4);
	take_counters(counter);
	send_paced(stream, 3, MESSAGE_SIZE, 15);
	stream_send(slow, SENDER, MESSAGE_SIZE);
	send_paced(stream, 3, MESSAGE_SIZE, 15);
	take_counters(counter);
	assert_int_equal(counter[RTOR_COPY_HELD], 3);
	assert_int_equal(counter[RTOR_COPY_NO_ROOM], 4);
	lab_close(lab);
}

#define OTHER_RTOR "\"$RTOR\" --pin-dir \"$RTOR_PIN_DIR-other\" "

/* The later hook runs first, and on a device without a link header it meets the other's clones. */
static void a_second_instance_on_the_device_leaves_our_clones_alone(void **state)
{
	struct lab_config config =
		hooked((struct lab_config){ .path = { 20, ACKS_PROMPT }, .way_out = WAY_TUN });
	struct stream *stream;
	struct lab *lab;
	uint32_t lost;

	lab = lab_open(&config);
	netns_shell(&lab->netns[SENDER],
		    OTHER_RTOR "load --name other --dev " LAB_DEVICE " >/dev/null");
	lab_set_phase(lab);
	stream = open_warm(lab, ours("thin"));
	lost = lose_message(stream, 1);
	netns_shell(&lab->netns[SENDER], OTHER_RTOR "unload >/dev/null");
	assert_between(time_to_resend(lab, lost, 1), 20, 22);
	lab_close(lab);
}

static void no_copy_leaves_for_a_connection_that_has_ended(void **state)
{
	struct lab *lab = open_hooked(20);

	for (int by_peer = 0; by_peer < 2; by_peer++) {
		struct stream *stream = open_warm(lab, ours("thin"));
		struct sockaddr none = { .sa_family = AF_UNSPEC };

		if (by_peer)
			assert_int_equal(connect(stream->end[RECEIVER].fd, &none, sizeof(none)), 0);
		stream->may_break = true;
		link_drop(&lab->link, stream->end[SENDER].queued, 1);
		stream_send(stream, SENDER, MESSAGE_SIZE);
		if (!by_peer)
			stream_close(stream);
		lab_run(lab, 300);
		assert_int_equal(count_resent(lab), 0);
	}
	lab_close(lab);
}

/* Its wait is far shorter, and the queue is asleep until the other's is over. */
static void a_long_wait_holds_up_no_short_one(void **state)
{
	struct lab *lab = open_hooked(150);
	struct stream *far = open_warm(lab, ours("thin")), *near;
	uint32_t lost;

	lab->link.path.rtt_ms = 2;
	near = open_warm(lab, ours("thin"));
	send_messages(near, 1);
	lab_run(lab, 200);
	stream_send(far, SENDER, 1);
	lab->captured = 0;
	lost = lose_message(near, 1);
	assert_between(
		to_ms(lab_transmission(lab, lost, 1)->time - lab_transmission(lab, lost, 0)->time),
		2, 3);
	lab_close(lab);
}

static void a_longer_path_is_learned_from_the_copies_of_one_message(void **state)
{
	struct lab *lab = open_hooked(10);
	struct stream *stream = open_warm(lab, ours("thin"));
	unsigned int wasted;

	lab->link.path.rtt_ms = 80;
	send_paced(stream, 3, MESSAGE_SIZE, 150);
	wasted = count_resent(lab);
	assert_in_range(wasted, 1, 7);
	send_paced(stream, 20, MESSAGE_SIZE, 150);
	assert_int_equal(count_resent(lab), wasted);
	lab_close(lab);
}

/* An RTO that the bpf engine has lowered meanwhile stays, and a copy would only add to its resend.
 */
static void the_engine_takes_over_when_copies_end_and_hands_back(void **state)
{
	struct lab *lab = open_hooked(20);
	struct stream *stream = open_warm(lab, ours("thin"));

	for (int on = 0; on < 2; on++) {
		uint32_t lost;

		set_directly(RTOR_KEY_COPIES, on);
		send_messages(stream, 200);
		lost = lose_message(stream, 1);
		assert_int_equal(lab_transmission(lab, lost, 1)->is_copy, on && engine_is_kfunc());
		assert_between(to_ms(lab_transmission(lab, lost, 1)->time -
				     lab_transmission(lab, lost, 0)->time),
			       20, 40);
	}
	lab_run(lab, 500);
	assert_int_equal(count_resent(lab), 2);
	lab_close(lab);
}

int test_copies_harmless(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(a_repair_by_copy_cuts_the_window_as_a_probes_does),
		slow_test(a_needless_copy_cuts_nothing_and_is_counted),
		slow_test(a_loss_that_the_kernel_sees_too_costs_one_cut),
		slow_test(a_needless_copy_undoes_no_earlier_cut),
		slow_test(no_copy_joins_its_original_in_this_hosts_queue),
		slow_test(without_room_or_a_queue_the_original_leaves_and_a_counter_says_so),
		slow_test(what_is_held_stays_within_the_budget_and_is_given_back),
		slow_test(a_packet_that_is_paced_far_ahead_leaves_the_budget_intact),
		slow_test(a_second_instance_on_the_device_leaves_our_clones_alone),
		slow_test(no_copy_leaves_for_a_connection_that_has_ended),
		slow_test(a_long_wait_holds_up_no_short_one),
		slow_test(a_longer_path_is_learned_from_the_copies_of_one_message),
		slow_test(the_engine_takes_over_when_copies_end_and_hands_back),
	};

	return run_group("copies_harmless", tests);
}
