// SPDX-License-Identifier: GPL-2.0
/* The thin-stream mechanisms, each by itself, and what the learned floor does. */
#include <stdio.h>

#include "wire.h"

#define THIN(play, rtt, ack_delay)                                 \
	(struct trial)                                             \
	{                                                          \
		play, .lab = AT(rtt, ack_delay), .variant = "thin" \
	}

/* The bpf engine's lowest floor, the rounding of the sum, and the tick that it falls in. */
static double floor_allowance(void)
{
	return 4 * jiffy_ms();
}

static struct stream *open_thin(struct lab_config config)
{
	return stream_open(lab_open(&config), ours("thin"));
}

static void assert_fast(const struct result *result, double latency)
{
	assert_between(result->ours.resend, latency, latency + floor_allowance());
	assert_true(result->stock.resend > 200);
	assert_true(result->counter[RTOR_FLOOR_LOWERED] > 0);
}

static uint32_t scene_25th_message(struct stream *stream)
{
	send_messages(stream, 24);
	return lose_message(stream, 1);
}

static void a_lone_loss_at_2_ms_is_resent_within_25(void **state)
{
	struct result result = compare(&THIN(scene_lone_message, 2, ACKS_PROMPT));

	assert_fast(&result, 2);
	result = compare(&THIN(scene_25th_message, 2, ACKS_PROMPT));
	assert_true(result.ours.resend < 25);
}

static void the_floor_covers_a_receivers_delay(void **state)
{
	struct trial trial = THIN(scene_lone_message, 10, 40);
	struct result result = compare(&trial);

	/* The handshake was prompt, and the bpf engine forgets that slowly. */
	assert_between(result.ours.resend, 50,
		       50 + (engine_is_kfunc() ? 0 : 40) + floor_allowance());
	assert_true(result.stock.resend > 240);
	assert_int_equal(result.counter[RTOR_THIN_NEEDLESS], 0);
}

static uint32_t scene_first_message(struct stream *stream)
{
	return lose_message(stream, 1);
}

static void it_starts_safe(void **state)
{
	struct result result = compare(&THIN(scene_first_message, 10, ACKS_PROMPT));

	assert_as_stock(&result, UNCOUNTED);
}

static void the_floor_has_a_switch(void **state)
{
	struct result result;

	rtor("set thin_floor off");
	result = compare(&THIN(scene_lone_message, 10, ACKS_PROMPT));
	assert_as_stock(&result, RTOR_THIN_ENTERED);
}

/* All that some kernels can offer; see docs/platforms.md. */
static void reno_alone_restarts_and_is_thin(void **state)
{
	struct result result = compare(
		&(struct trial){ scene_figure_1, .lab = AT(60, ACKS_PROMPT), .base = "reno" });

	assert_restarted(&result);
	rtor("set thin on");
	result = compare(
		&(struct trial){ scene_lone_message, .lab = AT(4, ACKS_PROMPT), .base = "reno" });
	assert_fast(&result, 4);
}

static void the_setting_reaches_reno_and_bbr_but_never_rtor(void **state)
{
	for (int i = 0; i < 3; i++) {
		struct trial trial = { scene_lone_message, .lab = AT(4, ACKS_PROMPT),
				       .base = bases[i] };
		struct result result;

		rtor("set thin off");
		result = compare(&trial);
		assert_as_stock(&result, UNCOUNTED);
		rtor("set thin on");
		result = compare(&trial);
		if (i)
			assert_fast(&result, 4);
		else
			assert_as_stock(&result, UNCOUNTED);
	}
}

static void admins_can_bound_or_fix_the_floor(void **state)
{
	struct result result;

	rtor("set floor_min_ms 60");
	result = compare(&THIN(scene_lone_message, 4, ACKS_PROMPT));
	assert_fast(&result, 4 + 60);

	rtor("set thin_learn off");
	result = compare(&THIN(scene_lone_message, 4, ACKS_PROMPT));
	assert_fast(&result, 4 + 60);

	rtor("set floor_max_ms 20");
	result = compare(&THIN(scene_lone_message, 4, ACKS_PROMPT));
	assert_fast(&result, 4 + 20);
}

static void without_timestamps_only_the_kfunc_engine_lowers_it(void **state)
{
	struct trial trial = THIN(scene_lone_message, 4, ACKS_PROMPT);
	struct result result;

	trial.lab.sysctl[0] = "tcp_timestamps=0";
	result = compare(&trial);
	if (engine_is_kfunc())
		assert_fast(&result, 4);
	else
		assert_as_stock(&result, RTOR_THIN_CANNOT_LOWER);
}

/* The receiver delays the ACKs of lone segments, so every other exchange is slow. */
static void mixed_exchanges(struct stream *stream, int count)
{
	for (int i = 0; i < count; i++) {
		send_messages(stream, 1);
		send_segments(stream, 2);
		stream_settle(stream);
	}
}

static void a_receiver_that_starts_delaying_costs_a_few_segments_once(void **state)
{
	struct stream *stream = open_thin((struct lab_config)AT(2, ACKS_PROMPT));
	struct lab *lab = stream->lab;
	unsigned int early;

	/* See "A peer begins to delay its ACKs" in docs/side-effects.md, and the next test. */
	if (!engine_is_kfunc())
		rtor("set floor_min_ms 44");
	send_messages(stream, 2 * WARM_MESSAGES);
	lab->captured = 0;
	lab->link.path.ack_delay_ms = 40;
	mixed_exchanges(stream, 10);
	early = count_resent(lab);
	printf("# %u resent while it learned\n", early);
	assert_in_range(early, engine_is_kfunc(), 4);

	mixed_exchanges(stream, 500);
	assert_in_range(count_resent(lab) - early, 0, 3);
	assert_between(time_to_resend(lab, lose_message(stream, 1), 1), 42, 130);
	lab_close(lab);
}

static double resent_once_the_peer_delays(struct stream *stream, int prompt_messages)
{
	send_messages(stream, prompt_messages);
	stream->lab->link.path.ack_delay_ms = 40;
	mixed_exchanges(stream, 20);
	return count_resent(stream->lab);
}

static void neither_engine_trusts_a_peers_first_16_acks(void **state)
{
	const struct lab_config config = AT(2, ACKS_PROMPT);
	struct pair resent = beside_cubic(resent_once_the_peer_delays, 16, &config);

	assert_between(resent.ours, resent.stock, resent.stock);

	/* Later than that, the bpf engine sends each lone message twice. */
	resent = beside_cubic(resent_once_the_peer_delays, WARM_MESSAGES, &config);
	assert_between(resent.ours, 1, engine_is_kfunc() ? 4 : 20);
}

static void hold_one_back(struct packet *packet, void *context)
{
	if (segment_carries(&packet->segment, WARM_MESSAGES * MESSAGE_SIZE))
		packet->due += 60 * MS;
}

static void it_goes_up_at_once_after_a_needless_retransmission(void **state)
{
	struct stream *stream = open_thin(
		(struct lab_config){ .path = { 10, ACKS_PROMPT, .script = hold_one_back } });
	struct lab *lab = stream->lab;

	send_messages(stream, WARM_MESSAGES + 1);
	assert_true(time_to_resend(lab, WARM_MESSAGES * MESSAGE_SIZE, 1) < 10 + floor_allowance());
	assert_true(time_to_resend(lab, lose_message(stream, 1), 1) > 70 - 1);
	lab_close(lab);
}

static int linear_tries(void)
{
	return engine_is_kfunc() ? 12 : 6;
}

/* The probe and so many timeouts at one pace, then each wait twice the last. */
static void timeouts_are_linear_and_then_back_off(void **state)
{
	for (int linear = 1; linear >= 0; linear--) {
		int tries = linear ? linear_tries() : 6;
		uint64_t counter[RTOR_COUNTER_COUNT];
		struct stream *stream;
		double first, last;
		uint32_t lost;

		rtor("set thin_linear %d", linear);
		take_counters(counter);
		stream = open_thin((struct lab_config)AT(14, ACKS_PROMPT));
		send_messages(stream, WARM_MESSAGES);
		lost = lose_message(stream, tries + (linear ? 5 : 1));
		first = time_to_resend(stream->lab, lost, 2);
		last = time_to_resend(stream->lab, lost, tries + 1);
		printf("# waits of %.0f and %.0f ms\n", first, last);
		if (linear) {
			assert_between(last, 14, 14 + floor_allowance() + jiffy_ms());
			assert_true(time_to_resend(stream->lab, lost, tries + 5) > 4 * 14);
		} else {
			assert_true(last > 32 * 14);
		}
		lab_close(stream->lab);
		take_counters(counter);
		assert_int_equal(counter[RTOR_THIN_LINEAR], linear ? tries : 0);
	}
}

static void in_an_outage_it_gives_up_no_sooner(void **state)
{
	/* What the kernel promises for tcp_retries2 at its default of 15. */
	double promised_ms = 924600;
	struct lab_config config = AT(2, ACKS_PROMPT);
	struct stream *stream;
	int64_t start;

	stream = open_thin(config);
	send_messages(stream, WARM_MESSAGES);
	stream->lab->link.path.loss = 1;
	stream->may_break = true;
	start = now_ns();
	stream_send(stream, SENDER, MESSAGE_SIZE);

	/* An ICMP error would have the kernel shift the stock RTO by this count. */
	lab_run(stream->lab, 2000);
	assert_true(!engine_is_kfunc() || 200000U << stream_info(stream).tcpi_backoff <=
						  2 * stream_info(stream).tcpi_rto);

	while (!stream->broke_at && to_ms(now_ns() - start) < 3 * promised_ms)
		lab_step(stream->lab, now_ns() + 10 * SECOND);
	assert_between(to_ms(stream->broke_at - start), promised_ms, 3 * promised_ms);
	assert_true(count_resent(stream->lab) < 24U + linear_tries());
	lab_close(stream->lab);
}

/* Of @count segments only the first arrives. Returns the second's offset; it is lost @times. */
static uint32_t lose_flight(struct stream *stream, int count, int times)
{
	uint32_t size = full_segment(stream), second = stream->end[SENDER].queued + size;

	for (int i = 1; i < count; i++)
		link_drop(&stream->lab->link, second + (i - 1) * size,
			  i == 1	 ? times :
			  i == count - 1 ? 2 :
					   1);
	send_segments(stream, count);
	stream_settle(stream);
	return second;
}

static void a_stream_turns_thick_and_thin_again(void **state)
{
	for (int detect = 1; detect >= 0; detect--) {
		uint64_t counter[RTOR_COUNTER_COUNT];
		struct stream *stream;
		struct lab *lab;
		uint32_t lost;

		rtor("set thin_detect %d", detect);
		take_counters(counter);
		stream = open_thin((struct lab_config)AT(14, ACKS_PROMPT));
		lab = stream->lab;
		send_messages(stream, WARM_MESSAGES);

		/*
		 * Thick, it backs off. Only the kfunc engine can also give it the stock RTO back.
		 */
		lost = lose_flight(stream, 8, 3);
		if (detect)
			assert_true(time_to_resend(lab, lost, 3) >
				    1.5 * time_to_resend(lab, lost, 2));
		if (engine_is_kfunc())
			assert_true((time_to_resend(lab, lost, 1) > 200) == detect);

		assert_true(time_to_resend(lab, scene_lone_message(stream), 1) <
			    14 + floor_allowance());
		lab_close(lab);
		take_counters(counter);
		assert_int_equal(counter[RTOR_THIN_LEFT] > 0, detect);
		assert_int_equal(counter[RTOR_THIN_ENTERED] > 1, detect);
	}
}

/* Of eight small messages only the first arrives, and a probe would not. */
static uint32_t scene_many_small_messages(struct stream *stream)
{
	uint32_t lost;

	send_messages(stream, WARM_MESSAGES);
	lost = stream->end[SENDER].queued + MESSAGE_SIZE;
	for (int i = 0; i < 7; i++)
		link_drop(&stream->lab->link, lost + i * MESSAGE_SIZE, i == 6 ? 2 : 1);
	send_paced(stream, 8, MESSAGE_SIZE, 1.5);
	stream_settle(stream);
	return lost;
}

static void a_stream_is_thin_by_its_bytes(void **state)
{
	struct trial trial = THIN(scene_many_small_messages, 14, ACKS_PROMPT);
	struct result result;

	if (!engine_is_kfunc())
		trial.lab = hooked(trial.lab);
	result = compare(&trial);
	assert_true(result.stock.resend > 200);
	assert_between(result.ours.resend, 14, 14 + floor_allowance());
	assert_int_equal(result.counter[RTOR_THIN_LEFT], 0);
}

/* Of one write of ten full segments, only the first arrives. */
static double lose_most_of_a_burst(struct stream *stream, int unused)
{
	const uint32_t size = full_segment(stream), second = WARM_MESSAGES * MESSAGE_SIZE + size;

	send_messages(stream, WARM_MESSAGES);
	for (int i = 0; i < 9; i++)
		link_drop(&stream->lab->link, second + i * size, 1);
	stream_send(stream, SENDER, 10 * size);
	stream_settle(stream);
	return time_to_resend(stream->lab, second, 1);
}

static void a_hook_obeys_thin_detect_too(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(14, ACKS_PROMPT));

	assert_true(beside_cubic(lose_most_of_a_burst, 0, &config).ours > 2 * 14);
	set_directly(RTOR_KEY_THIN_DETECT, 0);
	assert_between(beside_cubic(lose_most_of_a_burst, 0, &config).ours, 14, 16);
}

static uint32_t scene_tail_of_a_thin_stream(struct stream *stream)
{
	send_messages(stream, WARM_MESSAGES);
	return lose_last_of(stream, 3);
}

static void a_lowered_rto_leaves_rrthresh_as_it_is(void **state)
{
	struct result result;

	set_directly(RTOR_KEY_RRTHRESH, 1);
	result = compare(&THIN(scene_tail_of_a_thin_stream, 14, 40));
	assert_true(result.counter[RTOR_FLOOR_LOWERED] > 0);
	assert_true(result.counter[RTOR_SKIP_TOO_MANY] > 0);
	assert_int_equal(result.counter[RTOR_RESTART_EXACT] + result.counter[RTOR_RESTART_PARTIAL],
			 0);
}

/* A message is lost, and the next follows 10 ms later. */
static uint32_t scene_one_sign(struct stream *stream)
{
	uint32_t lost;

	send_messages(stream, 2);
	lost = stream->end[SENDER].queued;
	link_drop(&stream->lab->link, lost, 1);
	stream_send(stream, SENDER, MESSAGE_SIZE);
	lab_run(stream->lab, 10);
	send_messages(stream, 1);
	return lost;
}

static void with_sack_rack_resends_on_the_first_sign(void **state)
{
	struct result result = compare(&THIN(scene_one_sign, 40, ACKS_PROMPT));

	assert_between(result.stock.resend, 50, 50 + 40.0 / 4 + 3 * jiffy_ms());
	assert_as_stock(&result, UNCOUNTED);
	assert_int_equal(result.counter[RTOR_THIN_FIRST_SIGN], 0);
}

static void without_sack_the_kfunc_engine_does(void **state)
{
	struct trial trial = THIN(scene_one_sign, 40, ACKS_PROMPT);
	struct result result;

	trial.lab.sysctl[0] = "tcp_sack=0";
	rtor("set thin_floor off");
	result = compare(&trial);
	if (!engine_is_kfunc()) {
		assert_as_stock(&result, RTOR_THIN_CANNOT_RESEND);
		return;
	}
	assert_between(result.ours.resend, 50, 50 + 2 * jiffy_ms());
	assert_true(result.stock.resend > 240);
	assert_int_equal(result.counter[RTOR_THIN_FIRST_SIGN], 1);

	rtor("set thin_first_sign off");
	result = compare(&trial);
	assert_as_stock(&result, UNCOUNTED);
}

int test_thin(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_lone_loss_at_2_ms_is_resent_within_25),
		wire_test(the_floor_covers_a_receivers_delay),
		wire_test(it_starts_safe),
		wire_test(the_floor_has_a_switch),
		slow_test(reno_alone_restarts_and_is_thin),
		wire_test(the_setting_reaches_reno_and_bbr_but_never_rtor),
		wire_test(admins_can_bound_or_fix_the_floor),
		wire_test(without_timestamps_only_the_kfunc_engine_lowers_it),
		slow_test(a_receiver_that_starts_delaying_costs_a_few_segments_once),
		wire_test(neither_engine_trusts_a_peers_first_16_acks),
		wire_test(it_goes_up_at_once_after_a_needless_retransmission),
		wire_test(timeouts_are_linear_and_then_back_off),
		wire_test(in_an_outage_it_gives_up_no_sooner),
		wire_test(a_stream_turns_thick_and_thin_again),
		slow_test(a_stream_is_thin_by_its_bytes),
		slow_test(a_hook_obeys_thin_detect_too),
		wire_test(a_lowered_rto_leaves_rrthresh_as_it_is),
		wire_test(with_sack_rack_resends_on_the_first_sign),
		wire_test(without_sack_the_kfunc_engine_does),
	};

	return run_group("thin", tests);
}
