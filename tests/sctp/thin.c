// SPDX-License-Identifier: GPL-2.0
/* SCTP_THIN_STREAM: each mechanism by itself, and that none provokes failure detection. */
#include "sctp.h"

#define RTT 100
#define FLOOR 200
#define WARM 16
#define THIN ((struct assoc_config){ .thin = true, .prompt = true })

static void only(enum rtor_key mechanism)
{
	set_directly(RTOR_KEY_THIN_FLOOR, false);
	set_directly(RTOR_KEY_THIN_LINEAR, false);
	set_directly(RTOR_KEY_THIN_FIRST_SIGN, false);
	set_directly(mechanism, true);
}

static uint32_t lose_lone(struct assoc *assoc, unsigned int times)
{
	assoc_exchange(assoc, WARM);
	link_drop(&assoc->lab->link, assoc->sent, times);
	assoc_exchange(assoc, 1);
	return assoc->sent - 1;
}

static double first_wait(struct assoc *assoc)
{
	return assoc_gap_ms(assoc, lose_lone(assoc, 1), 0);
}

static double third_wait(struct assoc *assoc)
{
	return assoc_gap_ms(assoc, lose_lone(assoc, 3), 2);
}

/* A message is lost, and the next follows 50 ms later. */
static double one_sign(struct assoc *assoc)
{
	assoc_exchange(assoc, WARM);
	link_drop(&assoc->lab->link, WARM, 1);
	assoc_send(assoc, MESSAGE_SIZE, 1);
	lab_run(assoc->lab, 50);
	assoc_exchange(assoc, 1);
	assert_int_equal(count_resent(assoc->lab), 1);
	return assoc_gap_ms(assoc, WARM, 0);
}

static void the_minimum_rto_alone(void **state)
{
	struct both both;

	only(RTOR_KEY_THIN_FLOOR);
	both = play_both(first_wait, RTT, THIN);
	assert_timer(both.ours, FLOOR);
	assert_timer(both.stock, STOCK_RTO);
	assert_int_equal(both.counter[RTOR_SCTP_THIN_FLOOR], 1);

	/* It backs off, and waits for no SACK. */
	assert_true(play_both(third_wait, RTT, THIN).ours > 1.5 * FLOOR);
	assert_timer(play_both(one_sign, RTT, THIN).ours, FLOOR);
}

/* The answer to a heartbeat would end the backoff too. */
static void linear_timeouts_alone(void **state)
{
	struct assoc_config config = THIN;
	struct both both;

	only(RTOR_KEY_THIN_LINEAR);
	config.no_heartbeats = true;
	both = play_both(third_wait, RTT, config);
	assert_timer(both.ours, STOCK_RTO);
	assert_timer(both.stock, 4 * STOCK_RTO);
	assert_int_equal(both.counter[RTOR_SCTP_THIN_LINEAR], 2);
	assert_timer(play_both(one_sign, RTT, THIN).ours, STOCK_RTO);
}

static void fast_retransmit_on_the_first_gap_alone(void **state)
{
	struct both both;

	only(RTOR_KEY_THIN_FIRST_SIGN);
	both = play_both(one_sign, RTT, THIN);
	assert_between(both.ours, 50 + RTT, 50 + RTT + 1);
	assert_timer(both.stock, STOCK_RTO);
	assert_int_equal(both.counter[RTOR_SCTP_THIN_FIRST_SIGN], 1);
	assert_timer(play_both(first_wait, RTT, THIN).ours, STOCK_RTO);
}

/* Messages follow every 150 ms, and the first is lost twice. */
static double lost_again(struct assoc *assoc)
{
	assoc_exchange(assoc, WARM);
	link_drop(&assoc->lab->link, WARM, 2);
	for (int i = 0; i < 3; i++) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(assoc->lab, 150);
	}
	assoc_settle(assoc);
	assert_int_equal(count_resent(assoc->lab), 2);
	return assoc_gap_ms(assoc, WARM, 0) + assoc_gap_ms(assoc, WARM, 1);
}

static void and_on_the_first_that_reports_a_retransmission_missing(void **state)
{
	struct both both;

	only(RTOR_KEY_THIN_FIRST_SIGN);
	both = play_both(lost_again, RTT, THIN);
	assert_between(both.ours, 2 * 150 + RTT, 2 * 150 + RTT + 1);
	assert_true(both.stock > 2 * STOCK_RTO);
}

static void all_together_and_then_backoff(void **state)
{
	struct assoc *assoc = open_at(RTT, THIN);
	uint32_t lost = lose_lone(assoc, 10);

	for (int nth = 0; nth < 7; nth++)
		assert_timer(assoc_gap_ms(assoc, lost, nth), FLOOR);
	assert_true(assoc_gap_ms(assoc, lost, 8) > 3 * FLOOR);
	close_with_lab(assoc);

	/* The timer must not follow hard upon the fast retransmission. */
	assert_between(play_both(one_sign, RTT, THIN).ours, 50 + RTT, 50 + RTT + 1);
}

/* Of eight packets, only the last arrives: one gap report, and a timeout. */
static double thick_flight(struct assoc *assoc)
{
	assoc_exchange(assoc, WARM);
	for (int i = 0; i < 7; i++)
		link_drop(&assoc->lab->link, WARM + i, 1);
	assoc_send(assoc, MESSAGE_SIZE, 8);
	assoc_settle(assoc);
	return assoc_gap_ms(assoc, WARM, 0);
}

static void a_thick_association_is_left_alone(void **state)
{
	struct both both = play_both(thick_flight, RTT, THIN);

	assert_timer(both.ours, STOCK_RTO);
	assert_timer(both.stock, STOCK_RTO);
	rtor("set thin_detect off");
	assert_between(play_both(thick_flight, RTT, THIN).ours, RTT, RTT + 1);
}

static void a_receiver_that_delays_costs_one_duplicate_at_most(void **state)
{
	struct assoc *assoc = open_at(RTT, (struct assoc_config){ .thin = true });

	assoc_exchange(assoc, 100);
	assert_in_range(count_resent(assoc->lab), 0, 1);
	assert_between(first_wait(assoc), RTT + 200, 2 * (RTT + 200));
	close_with_lab(assoc);
}

/*
 * With a limit of three, as signalling networks set it. A path that is potentially failed would
 * bring heartbeat timers into it, which run for random times.
 */
static double time_to_give_up(struct assoc *assoc)
{
	const struct sctp_paddrthlds paths = { .spt_pathpfthld = 10 };
	const struct sctp_assocparams limit = { .sasoc_asocmaxrxt = 3 };
	int fd = assoc->fd[SENDER];
	int64_t start;

	assert_false(setsockopt(fd, IPPROTO_SCTP, SCTP_PEER_ADDR_THLDS, &paths, sizeof(paths)));
	assert_false(setsockopt(fd, IPPROTO_SCTP, SCTP_ASSOCINFO, &limit, sizeof(limit)));
	assoc_exchange(assoc, WARM);
	assoc->lab->link.path.loss = 1;
	start = now_ns();
	assoc_send(assoc, MESSAGE_SIZE, 1);
	while (assoc_status(assoc).sstat_state)
		lab_run(assoc->lab, 10);
	assert_true(count_resent(assoc->lab) < 30);
	return to_ms(now_ns() - start);
}

static void in_an_outage_it_gives_up_no_sooner_than_stock(void **state)
{
	struct assoc_config config = THIN;
	struct both one = play_both(time_to_give_up, RTT, config), two;
	double rounding = wheel_rounding(one.stock);

	assert_between(one.ours, one.stock - rounding, one.stock + 2 * rounding);
	assert_true(one.counter[RTOR_SCTP_SPARED] >= 4);

	/*
	 * The kernel may come to send all its tries by one path, and then takes as long as with
	 * one.
	 */
	config.multihomed = true;
	two = play_both(time_to_give_up, RTT, config);
	assert_between(two.ours, two.stock - rounding, one.stock + 2 * rounding);
}

/* The first SACK is prompt, and on so short a path the floor then precedes a delayed one. */
static void a_needless_timeout_causes_no_failover(void **state)
{
	struct assoc *assoc =
		open_at(20, (struct assoc_config){ .thin = true, .multihomed = true });

	for (uint32_t message = 0; message < 20; message++) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(assoc->lab, 600);
		assert_false(lab_transmission(assoc->lab, message, 0)->second_path);
	}
	assert_in_range(count_resent(assoc->lab), 1, 2);
	close_with_lab(assoc);
}

struct outage {
	int64_t from, until;
};

static void cut_first_path(struct packet *packet, void *context)
{
	const struct outage *outage = context;
	struct segment *segment = &packet->segment;

	if (segment->from == SENDER && !segment->second_path && segment->time >= outage->from &&
	    segment->time < outage->until)
		segment->dropped = true;
}

/* Sends ten messages a second. Returns when the first new one took the second path, or 0. */
static double failover_in(struct assoc *assoc, double outage_ms)
{
	struct lab *lab = assoc->lab;
	struct outage outage;

	assoc_exchange(assoc, WARM);
	outage = (struct outage){ now_ns(), now_ns() + (int64_t)(outage_ms * MS) };
	lab->link.path.script = cut_first_path;
	lab->link.path.context = &outage;
	for (int i = 0; i < 30; i++) {
		assoc_send(assoc, MESSAGE_SIZE, 1);
		lab_run(lab, 100);
	}
	assoc_settle(assoc);
	lab->link.path.script = NULL;

	for (uint32_t message = WARM; message < assoc->sent; message++)
		if (lab_transmission(lab, message, 0)->second_path)
			return to_ms(lab_transmission(lab, message, 0)->time - outage.from);
	return 0;
}

static double brief_outage(struct assoc *assoc)
{
	return failover_in(assoc, 550);
}

static double lasting_outage(struct assoc *assoc)
{
	return failover_in(assoc, 60000);
}

static void a_brief_outage_causes_no_failover_and_a_lasting_one_does(void **state)
{
	struct assoc_config config = THIN;
	struct both both;

	config.multihomed = true;
	both = play_both(brief_outage, RTT, config);
	assert_true(both.ours == 0);
	assert_true(both.counter[RTOR_SCTP_SPARED] >= 2);

	both = play_both(lasting_outage, RTT, config);
	assert_between(both.stock, STOCK_RTO, STOCK_RTO + 200);
	assert_between(both.ours, STOCK_RTO, STOCK_RTO + 200 + FLOOR);
}

int test_thin_sctp(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(the_minimum_rto_alone),
		wire_test(linear_timeouts_alone),
		wire_test(fast_retransmit_on_the_first_gap_alone),
		wire_test(and_on_the_first_that_reports_a_retransmission_missing),
		wire_test(all_together_and_then_backoff),
		wire_test(a_thick_association_is_left_alone),
		wire_test(a_receiver_that_delays_costs_one_duplicate_at_most),
		wire_test(in_an_outage_it_gives_up_no_sooner_than_stock),
		wire_test(a_needless_timeout_causes_no_failover),
		wire_test(a_brief_outage_causes_no_failover_and_a_lasting_one_does),
	};

	return cmocka_run_group_tests_name("thin", tests, NULL, NULL);
}
