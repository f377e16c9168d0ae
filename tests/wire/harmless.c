// SPDX-License-Identifier: GPL-2.0
/* What must not change: no needless packets, the RTO, and bulk transfer. */
#include <math.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>

#include "lab/random.h"
#include "lab/tap.h"
#include "wire.h"

#define RTO_MIN_US 200000

/* Bursts of three with no loss. Returns the retransmissions, and the RTO at the end. */
static unsigned int lossless_run(const struct lab_config *config, const char *algo, double *rto)
{
	struct lab *lab = lab_open(config);
	struct stream *stream = stream_open(lab, algo);
	unsigned int resent;

	for (int round = 0; round < 80; round++) {
		send_segments(stream, 3);
		stream_settle(stream);
		lab_run(lab, round % 4); /* meet every phase of the jiffy */
	}
	resent = count_resent(lab);
	*rto = stream_info(stream).tcpi_rto / 1e3;
	lab_close(lab);
	return resent;
}

static void without_loss_nothing_is_resent_and_the_rto_is_cubics(void **state)
{
	const struct lab_config configs[] = { AT(20, ACKS_PROMPT), AT(20, 40), AT(80, ACKS_LINUX),
					      AT(80, 40), AT(40, 200) };

	for (size_t i = 0; i < sizeof(configs) / sizeof(*configs); i++) {
		uint64_t counter[RTOR_COUNTER_COUNT];
		double stock_rto, rto, spread = jiffy_ms();

		assert_int_equal(lossless_run(&configs[i], "cubic", &stock_rto), 0);
		take_counters(counter);
		assert_int_equal(lossless_run(&configs[i], ours("cubic"), &rto), 0);
		take_counters(counter);
		printf("# %lu restarts; RTO %.0f, cubic's %.0f\n", counter[RTOR_RESTART_EXACT], rto,
		       stock_rto);
		assert_true(counter[RTOR_RESTART_EXACT] + counter[RTOR_RESTART_PARTIAL] > 0);
		assert_between(rto, stock_rto - spread, stock_rto + spread);
	}
}

/* Of 600 messages, every 20th meets a stall that is longer than any before. Returns the resends. */
static double meet_growing_stalls(struct stream *stream, int unused)
{
	struct path *path = &stream->lab->link.path;
	const double rtt_ms = path->rtt_ms;

	for (int stall = 0; stall < 30; stall++) {
		send_messages(stream, 19);
		path->rtt_ms = 4 * rtt_ms * pow(1.11, stall);
		send_messages(stream, 1);
		lab_run(stream->lab, path->rtt_ms);
		path->rtt_ms = rtt_ms;
	}
	return count_resent(stream->lab);
}

/* The bpf engine has no way to raise the RTO ahead of a stall, so it needs a hook for these. */
static struct lab_config with_own_timer(struct lab_config config)
{
	return engine_is_kfunc() ? config : hooked(config);
}

/* Every 100 ACKs pay for a needless resend, and they stop once more than four are owed. */
static void assert_within_credit(struct pair needless, int messages)
{
	assert_between(needless.ours, 0, needless.stock + messages / 100.0 + 5);
}

static void stalls_that_nothing_could_foresee_waste_no_more_than_the_credit(void **state)
{
	const struct lab_config config = with_own_timer((struct lab_config)AT(2, ACKS_PROMPT));
	const struct pair resent = beside_cubic(meet_growing_stalls, 0, &config);

	assert_within_credit(resent, 600);
}

/* For 60 ms of every 410. They keep their order, so each message still has an ACK of its own. */
static void hold_acks_up(struct packet *packet, void *context)
{
	const int64_t into_stall = packet->due % (410 * MS);

	if (packet->segment.from == RECEIVER && into_stall < 60 * MS)
		packet->due += (60 * MS - into_stall) * 99 / 100;
}

static double send_fast_through_stalls(struct stream *stream, int unused)
{
	send_paced(stream, WARM_MESSAGES, MESSAGE_SIZE, 25);
	stream->lab->link.path.script = hold_acks_up;
	send_paced(stream, 1000, MESSAGE_SIZE, 25);
	stream_settle(stream);
	return count_resent(stream->lab);
}

/* The kernel packs later messages in with a resend, and then the late ACK frees no segment. */
static void nor_do_stalls_that_hold_up_several_messages(void **state)
{
	const struct lab_config config = with_own_timer((struct lab_config)AT(40, ACKS_PROMPT));
	const struct pair resent = beside_cubic(send_fast_through_stalls, 0, &config);

	assert_within_credit(resent, 1000);
}

/* A lost ACK brings patience, which meets three stalls. Returns how long a later loss waits. */
static double lose_one_after_stalls(struct stream *stream, int messages_later)
{
	static const double stalls_ms[] = { 162, 144, 81 };
	struct lab *lab = stream->lab;
	const double rtt_ms = lab->link.path.rtt_ms;

	send_messages(stream, 300);
	lab->link.path.ack_loss = 1;
	send_paced(stream, 1, MESSAGE_SIZE, rtt_ms);
	lab->link.path.ack_loss = 0;
	stream_settle(stream);
	for (size_t i = 0; i < sizeof(stalls_ms) / sizeof(*stalls_ms); i++) {
		lab->link.path.rtt_ms = stalls_ms[i];
		send_messages(stream, 1);
	}
	lab->link.path.rtt_ms = rtt_ms;
	send_messages(stream, messages_later);
	return time_to_resend(lab, lose_message(stream, 1), 1);
}

static void a_run_of_stalls_is_forgotten_within_192_acks(void **state)
{
	const struct lab_config config = with_own_timer((struct lab_config)AT(55, ACKS_PROMPT));
	const struct pair ms = beside_cubic(lose_one_after_stalls, 192, &config);

	assert_between(ms.ours, 55, 57 + 2 * jiffy_ms());
	assert_true(ms.stock > 250);
	assert_no_later(beside_cubic(lose_one_after_stalls, 20, &config));
}

/* The RTT is 10 and 80 ms by turns. Of 1,000 messages, 20 are lost. Returns the other resends. */
static double send_through_steps(struct stream *stream, int unused)
{
	for (int i = 0; i < 1000; i++) {
		stream->lab->link.path.rtt_ms = i / 33 % 2 ? 80 : 10;
		if (i % 49 == 48)
			link_drop(&stream->lab->link, stream->end[SENDER].queued, 1);
		send_paced(stream, 1, MESSAGE_SIZE, 150);
	}
	stream_settle(stream);
	return count_resent(stream->lab) - 20;
}

static void an_rtt_that_steps_wastes_no_more_than_two_in_a_hundred(void **state)
{
	const struct lab_config config = AT(10, ACKS_LINUX);
	struct pair needless;

	needless = beside_cubic(send_through_steps, 0, &config);
	assert_between(needless.ours - needless.stock, 1, 20);
}

/*
 * The peer begins to delay its ACKs, but as in Linux the 16 after a resend are quick. Of 460
 * messages, every 23rd is lost. Returns the other resends.
 */
static double send_between_quick_acks(struct stream *stream, int delay_ms)
{
	struct lab *lab = stream->lab;
	int quick = 0;

	send_messages(stream, 2 * WARM_MESSAGES);
	for (int i = 1; i <= 460; i++) {
		const unsigned int resent = count_resent(lab);

		lab->link.path.ack_delay_ms = quick ? ACKS_PROMPT : delay_ms;
		lose_message(stream, i % 23 == 0);
		lab_run(lab, lab->link.path.rtt_ms);
		quick = count_resent(lab) != resent ? 16 : quick - !!quick;
	}
	return count_resent(lab) - 20;
}

static void nor_does_a_delay_that_quick_acks_hide_after_each_loss(void **state)
{
	const struct lab_config config = with_own_timer((struct lab_config)AT(10, ACKS_PROMPT));

	for (int delay_ms = 40; delay_ms <= 160; delay_ms *= 2) {
		struct pair needless = beside_cubic(send_between_quick_acks, delay_ms, &config);

		assert_within_credit(needless, 460);
	}
}

#define TICK_MS 250

/* Of 400 messages, every 25th is lost. Returns the other resends. */
static double send_against_a_tick(struct stream *stream, int phase_ms)
{
	lab_align(stream->lab, TICK_MS * MS);
	lab_run(stream->lab, phase_ms);
	for (int loss = 0; loss < 16; loss++) {
		link_drop(&stream->lab->link, stream->end[SENDER].queued + 24 * MESSAGE_SIZE, 1);
		send_paced(stream, 25, MESSAGE_SIZE, 150);
	}
	stream_settle(stream);
	return count_resent(stream->lab) - 16;
}

/* As lwIP does. Its slowest ACKs are those of two messages, and it sends no DSACK. */
static void nor_does_a_peer_that_answers_on_a_tick(void **state)
{
	const struct lab_config config = with_own_timer(
		(struct lab_config){ .path = { 20, TICK_MS, .acks_on_tick = true },
				     .sysctl = { "tcp_timestamps=0", "tcp_sack=0" } });

	for (int phase_ms = 0; phase_ms < 50; phase_ms += 12) {
		struct pair needless = beside_cubic(send_against_a_tick, phase_ms, &config);

		assert_within_credit(needless, 400);
	}
}

/* Had the estimator once seen a lowered rto_min, the RTO would dip below SRTT + 200 ms. */
static void assert_rto_never_lowered(const struct lab *lab)
{
	for (size_t i = 0; i < lab->captured; i++)
		assert_true(lab->capture[i].rto_us >= lab->capture[i].srtt_us + RTO_MIN_US);
}

/* ACKs of new data that left some outstanding. */
static uint64_t count_occasions(int tap)
{
	uint32_t first = 0, sent = 0, acked = 0;
	uint64_t occasions = 0;
	struct segment seen;

	while (tap_read(tap, &seen)) {
		if (seen.from == SENDER && seen.flags & TH_SYN)
			first = seen.seq + 1;
		else if (seen.from == SENDER && seen.seq - first + seen.length > sent)
			sent = seen.seq - first + seen.length;
		if (seen.from == RECEIVER && seen.ack - first > acked) {
			acked = seen.ack - first;
			occasions += acked < sent;
		}
	}
	return occasions;
}

static uint64_t count_verdicts(const uint64_t *counter)
{
	uint64_t verdicts = counter[RTOR_SKIP_SUPERSEDED];

	for (enum rtor_counter id = RTOR_RESTART_EXACT; id <= RTOR_SKIP_NO_MEMORY; id++)
		verdicts += id == RTOR_SHORTENED_US ? 0 : counter[id];
	return verdicts;
}

static void on_a_hostile_path_the_rto_holds_and_every_ack_is_counted(void **state)
{
	for (int i = 0; i < 3; i++) {
		struct lab *lab = lab_open(&(struct lab_config){
			.path = { 12, ACKS_PROMPT, .loss = 0.04, .ack_loss = 0.04, .reorder = 0.1,
				  .duplicate = 0.05, .ce_mark = 0.05, .seed = i },
			.sysctl = { "tcp_ecn=1" },
		});
		uint64_t counter[RTOR_COUNTER_COUNT], seed = i, occasions;
		int tap = tap_open(&lab->netns[SENDER]);
		struct stream *stream;

		take_counters(counter);
		stream = stream_open(lab, ours(bases[i]));
		for (int round = 0; round < 1000; round++) {
			send_segments(stream, random_between(&seed, 1, 5));
			if (random_chance(&seed, 0.7))
				stream_settle(stream);
		}
		stream_settle(stream);
		assert_rto_never_lowered(lab);
		occasions = count_occasions(tap);
		close(tap);
		lab_close(lab);

		take_counters(counter);
		printf("# %s: %lu ACKs, %lu restarts, %lu in other states\n", bases[i], occasions,
		       counter[RTOR_RESTART_EXACT], counter[RTOR_SKIP_STATE]);
		assert_true(counter[RTOR_RESTART_EXACT] > 0);
		/* BBR restarts in CWR, which is where the others mostly cannot. */
		assert_true(counter[RTOR_SKIP_STATE] > 0 || !strcmp(bases[i], "bbr") ||
			    engine_is_kfunc());
		assert_int_equal(counter[RTOR_SKIP_REFUSED], 0);
		assert_int_equal(count_verdicts(counter), occasions);
	}
}

/* Leaves for cubic with a restarted timer pending, and then loses a tail. */
static uint32_t scene_leave(struct stream *stream)
{
	warm_up(stream, 2);
	link_drop(&stream->lab->link, stream->end[SENDER].queued + 2 * full_segment(stream), 1);
	send_segments(stream, 3);
	lab_run(stream->lab, 1.5 * stream->lab->config.path.rtt_ms);
	stream_set_algo(stream, "cubic");
	stream_settle(stream);
	for (int i = 0; i < 4; i++)
		warm_up(stream, 2);
	assert_rto_never_lowered(stream->lab);
	return lose_last_of(stream, 3);
}

static void a_change_of_algorithm_leaves_nothing_behind(void **state)
{
	struct result result = compare(&(struct trial){ scene_leave, .lab = AT(30, 40) });

	assert_as_stock(&result, RTOR_RESTART_EXACT);
}

struct transfer {
	double ms;
	double ssthresh;
};

/* Two megabytes through a bottleneck, with one loss in slow start. */
static struct transfer bulk(const char *algo)
{
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { 40, ACKS_PROMPT, .rate_mbit = 10, .queue_ms = 1000 } });
	struct stream *stream = stream_open(lab, algo);
	int64_t start = now_ns();
	struct transfer transfer;

	link_drop(&lab->link, 20 * full_segment(stream), 1);
	stream_send(stream, SENDER, 2000000);
	stream_settle(stream);
	transfer =
		(struct transfer){ to_ms(now_ns() - start), stream_info(stream).tcpi_snd_ssthresh };
	assert_int_equal(count_resent(lab), 1);
	lab_close(lab);
	return transfer;
}

static void bulk_transfer_is_the_base_algorithms(void **state)
{
	const double tolerance = 0.02;

	for (int i = 0; i < 4; i++) {
		const char *base = bases[i % 3];
		struct transfer stock = bulk(base), own = bulk(ours(i < 3 ? base : "thin"));

		printf("# %s: %.0f ms, ssthresh %.0f; ours %.0f ms, ssthresh %.0f\n", base,
		       stock.ms, stock.ssthresh, own.ms, own.ssthresh);
		assert_between(own.ms / stock.ms, 1 - tolerance, 1 + tolerance);
		assert_between(own.ssthresh / stock.ssthresh, 0.9, 1.1);
	}
}

int test_harmless(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(without_loss_nothing_is_resent_and_the_rto_is_cubics),
		slow_test(stalls_that_nothing_could_foresee_waste_no_more_than_the_credit),
		slow_test(nor_do_stalls_that_hold_up_several_messages),
		slow_test(nor_does_a_delay_that_quick_acks_hide_after_each_loss),
		slow_test(nor_does_a_peer_that_answers_on_a_tick),
		slow_test(a_run_of_stalls_is_forgotten_within_192_acks),
		slow_test(an_rtt_that_steps_wastes_no_more_than_two_in_a_hundred),
		slow_test(on_a_hostile_path_the_rto_holds_and_every_ack_is_counted),
		wire_test(a_change_of_algorithm_leaves_nothing_behind),
		slow_test(bulk_transfer_is_the_base_algorithms),
	};

	return run_group("harmless", tests);
}
