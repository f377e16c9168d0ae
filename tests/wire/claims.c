// SPDX-License-Identifier: GPL-2.0
/* The counters claim time only for resends that were needed, also where ACKs are lost. */
#include <math.h>
#include <stdio.h>

#include "wire.h"

#define MESSAGES 600
#define LOSS 0.05

enum traffic {
	PUSH_SELDOM,
	PUSH_OFTEN,
	REPLIES,
	BOTH_WAYS,
	KINDS_OF_TRAFFIC
};

static const char *const traffic_names[] = { "seldom", "often", "replies", "both ways" };

static void await_bytes(struct stream *stream, enum side to)
{
	while (stream->end[to].received < stream->end[!to].queued)
		lab_step(stream->lab, now_ns() + SECOND);
}

static void exchange(struct stream *stream, enum traffic traffic)
{
	if (traffic == REPLIES) {
		stream_send(stream, RECEIVER, MESSAGE_SIZE);
		await_bytes(stream, SENDER);
	}
	stream_send(stream, SENDER, MESSAGE_SIZE);
	if (traffic == REPLIES)
		await_bytes(stream, RECEIVER);
	else
		lab_run(stream->lab, traffic == PUSH_SELDOM ? 400 : 50);
	if (traffic == BOTH_WAYS) {
		stream_send(stream, RECEIVER, MESSAGE_SIZE);
		lab_run(stream->lab, 23);
	}
}

struct run {
	uint64_t counter[RTOR_COUNTER_COUNT];
	double late;	  /* messages whose first packet was lost */
	double repair_ms; /* from that to the one that arrived, in all */
	double sooner_ms; /* than cubic's mean time for that, or than a longer RTO */
	double saved_ms;  /* as counted */
};

static void read_capture(const struct lab *lab, double stock_ms, struct run *run)
{
	const struct segment *first;

	for (uint32_t at = 0; (first = lab_transmission(lab, at, 0)); at += MESSAGE_SIZE) {
		const struct segment *arrived = first;
		double ms;

		for (unsigned int nth = 1; arrived->dropped; nth++)
			arrived = lab_transmission(lab, at, nth);
		if (arrived == first)
			continue;
		ms = to_ms(arrived->time - first->time);
		run->late++;
		run->repair_ms += ms;
		run->sooner_ms += fmax(fmax(stock_ms, first->rto_us / 1e3) - ms, 0);
	}
}

static struct run play(const char *algo, bool hook, enum traffic traffic, double loss,
		       double stock_ms)
{
	const struct lab_config config = { .path = { 30, ACKS_LINUX, .seed = 1 + traffic } };
	const struct lab_config with_hook = hooked(config);
	struct lab *lab = lab_open(hook ? &with_hook : &config);
	struct stream *stream = stream_open(lab, algo);
	struct run run = {};

	take_counters(run.counter);
	lab->link.path.loss = loss;
	lab->link.path.ack_loss = LOSS;
	for (int i = 0; i < MESSAGES; i++)
		exchange(stream, traffic);
	stream_settle(stream);
	read_capture(lab, stock_ms, &run);
	lab_close(lab);
	take_counters(run.counter);
	run.saved_ms = (double)(run.counter[RTOR_SAVED_US] + run.counter[RTOR_THIN_SAVED_US] +
				run.counter[RTOR_DUP_SAVED_US]) /
		       1e3;
	printf("# %s%s, %s: %.0f late for %.0f ms; claims %.0f ms; %lu fired, %lu needless, %lu for a lost ACK, %lu hidden\n",
	       algo, hook ? " hooked" : "", traffic_names[traffic], run.late, run.repair_ms,
	       run.saved_ms, run.counter[RTOR_THIN_FIRED], run.counter[RTOR_THIN_NEEDLESS],
	       run.counter[RTOR_THIN_LOST_ACK], run.counter[RTOR_DUP_HIDDEN]);
	return run;
}

static bool claims_nothing(const char *variant, bool hook, enum traffic traffic)
{
	const struct run run = play(ours(variant), hook, traffic, 0, 0);

	return run.saved_ms < 100 && !run.counter[RTOR_DUP_HIDDEN];
}

static void lost_acks_alone_save_nothing(void **state)
{
	assert_true(play(ours("thin"), true, REPLIES, 0, 0).counter[RTOR_THIN_LOST_ACK] > 0);
	assert_true(claims_nothing("thin", false, REPLIES));
	assert_true(claims_nothing("dup", true, REPLIES));
}

static void nor_do_they_with_other_traffic_and_means(void **state)
{
	bool all = true;

	for (enum traffic traffic = 0; traffic < KINDS_OF_TRAFFIC; traffic++) {
		set_directly(RTOR_KEY_DUP_ALWAYS, 0);
		all &= claims_nothing("cubic", false, traffic);
		all &= claims_nothing("thin", false, traffic);
		all &= claims_nothing("thin", true, traffic);
		set_directly(RTOR_KEY_DUP_ALWAYS, 1);
		all &= claims_nothing("dup", true, traffic);
	}
	assert_true(all);
}

static void with_loss_both_ways_the_claim_is_at_most_the_wires(void **state)
{
	static const struct {
		const char *variant;
		bool hook;
	} means[] = { { "thin", false }, { "thin", true }, { "dup", true } };
	bool all = true;

	for (enum traffic traffic = 0; traffic <= REPLIES; traffic += REPLIES) {
		const struct run stock = play("cubic", false, traffic, LOSS, 0);

		for (size_t i = 0; i < sizeof(means) / sizeof(*means); i++) {
			const struct run run = play(ours(means[i].variant), means[i].hook, traffic,
						    LOSS, stock.repair_ms / stock.late);

			printf("# the wire shows %.0f ms\n", run.sooner_ms);
			all &= run.saved_ms > run.sooner_ms / 2 &&
			       run.saved_ms < 1.1 * run.sooner_ms;
			all &= (double)run.counter[RTOR_DUP_HIDDEN] <= run.late;
			all &= run.counter[RTOR_THIN_NEEDLESS] <=
			       2 + run.counter[RTOR_THIN_FIRED] / 10;
		}
	}
	assert_true(all);
}

int test_claims(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(lost_acks_alone_save_nothing),
		slow_test(nor_do_they_with_other_traffic_and_means),
		slow_test(with_loss_both_ways_the_claim_is_at_most_the_wires),
	};

	return run_group("claims", tests);
}
