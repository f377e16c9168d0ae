// SPDX-License-Identifier: GPL-2.0
/* RFC 7765 on the T3-rtx timer. */
#include "sctp.h"

#define RTT 180
#define SACK_DELAY 200
#define RESTARTING ((struct assoc_config){ .restart = true })

static void assert_stock_waited(double time)
{
	assert_between(time, RTT + SACK_DELAY + STOCK_RTO - jiffy_ms(),
		       RTT + SACK_DELAY + STOCK_RTO + wheel_rounding(STOCK_RTO) + 3 * jiffy_ms());
}

static void assert_restarted_sctp(const struct both *both)
{
	assert_timer(both->ours, STOCK_RTO);
	assert_stock_waited(both->stock);
	assert_true(both->counter[RTOR_SCTP_RESTARTS] > 0);
}

static void assert_unmoved(const struct both *both)
{
	assert_stock_waited(both->ours);
	assert_stock_waited(both->stock);
}

static double lost_tail(struct assoc *assoc)
{
	return assoc_gap_ms(assoc, assoc_lose_tail(assoc), 0);
}

static void a_lost_last_message_goes_again_one_rto_after_it_was_sent(void **state)
{
	struct both both = play_both(lost_tail, RTT, RESTARTING);

	assert_restarted_sctp(&both);
	assert_int_equal(both.counter[RTOR_SCTP_FIRED], 1);
	assert_between(both.counter[RTOR_SCTP_SAVED_US] / 1e3, RTT + SACK_DELAY - jiffy_ms(),
		       RTT + SACK_DELAY + 3 * jiffy_ms());
}

static void also_over_ipv6(void **state)
{
	struct lab_config config = AT(RTT, ACKS_LINUX);
	struct assoc *assoc;

	config.ipv6 = true;
	assoc = assoc_open(lab_open(&config), &RESTARTING);
	assert_timer(lost_tail(assoc), STOCK_RTO);
	close_with_lab(assoc);
}

static void accept_one_to_many_and_peel_off_inherit_it(void **state)
{
	for (enum origin origin = ACCEPTED; origin <= PEELED_OFF; origin++) {
		struct both both =
			play_both(lost_tail, RTT, (struct assoc_config){ true, .origin = origin });

		assert_restarted_sctp(&both);
	}
}

static void it_can_be_switched_in_mid_association(void **state)
{
	struct assoc *assoc = open_at(RTT, (struct assoc_config){ .no_heartbeats = true });

	assert_stock_waited(lost_tail(assoc));
	assoc_set(assoc, SCTP_RTO_RESTART, true);
	assert_timer(lost_tail(assoc), STOCK_RTO);
	set_directly(RTOR_KEY_ENABLED, false);
	assert_stock_waited(lost_tail(assoc));
	set_directly(RTOR_KEY_ENABLED, true);
	assoc_set(assoc, SCTP_RTO_RESTART, false);
	assert_stock_waited(lost_tail(assoc));
	close_with_lab(assoc);
}

/* Of @count messages only the first arrives. Returns when the second goes again. */
static double lose_all_but_first(struct assoc *assoc, uint32_t bytes, unsigned int count)
{
	uint32_t second;

	assoc_exchange(assoc, 8);
	second = assoc->sent + 1;
	for (unsigned int i = 0; i + 1 < count; i++)
		link_drop(&assoc->lab->link, second + i, 1);
	assoc_send(assoc, bytes, count);
	assoc_settle(assoc);
	return assoc_gap_ms(assoc, second, 0);
}

static double three_packets_lost(struct assoc *assoc)
{
	return lose_all_but_first(assoc, MESSAGE_SIZE, 4);
}

static double four_packets_lost(struct assoc *assoc)
{
	return lose_all_but_first(assoc, MESSAGE_SIZE, 5);
}

static void rrthresh_counts_the_packets_outstanding(void **state)
{
	struct both both = play_both(three_packets_lost, RTT, RESTARTING);

	assert_restarted_sctp(&both);
	both = play_both(four_packets_lost, RTT, RESTARTING);
	assert_unmoved(&both);
	assert_true(both.counter[RTOR_SCTP_SKIP_TOO_MANY] > 0);

	set_directly(RTOR_KEY_RRTHRESH, 5);
	both = play_both(four_packets_lost, RTT, RESTARTING);
	assert_restarted_sctp(&both);
}

/* Nagle's rule holds the small messages back until they fill a packet. */
static double one_packet_of_many_chunks_lost(struct assoc *assoc)
{
	double time = lose_all_but_first(assoc, MESSAGE_SIZE, 14);

	assert_true(lab_transmission(assoc->lab, assoc->sent - 13, 0)->length > 10);
	return time;
}

static void not_the_chunks(void **state)
{
	struct both both = play_both(one_packet_of_many_chunks_lost, RTT,
				     (struct assoc_config){ .restart = true, .nagle = true });

	assert_restarted_sctp(&both);
}

/* The initial window lets four of these out, so three are outstanding at the SACK. */
static double three_lost_and_one_unsent(struct assoc *assoc)
{
	return lose_all_but_first(assoc, 1400, 5);
}

static void and_those_unsent(void **state)
{
	struct both both = play_both(three_lost_and_one_unsent, RTT, RESTARTING);

	assert_unmoved(&both);
	set_directly(RTOR_KEY_RRTHRESH, 5);
	both = play_both(three_lost_and_one_unsent, RTT, RESTARTING);
	assert_restarted_sctp(&both);
}

/* Two more arrive before the RTO is up, and a third is lost. */
static double lost_before_a_few_more(struct assoc *assoc)
{
	uint32_t lost;

	assoc_exchange(assoc, 8);
	lost = assoc->sent + 1;
	link_drop(&assoc->lab->link, lost, 1);
	assoc_send(assoc, MESSAGE_SIZE, 2);
	lab_run(assoc->lab, 450);
	assoc_send(assoc, MESSAGE_SIZE, 1);
	lab_run(assoc->lab, 100);
	assoc_send(assoc, MESSAGE_SIZE, 1);
	link_drop(&assoc->lab->link, assoc->sent, 1);
	lab_run(assoc->lab, 400);
	assoc_send(assoc, MESSAGE_SIZE, 1);
	assoc_settle(assoc);
	return assoc_gap_ms(assoc, lost, 0);
}

static void packets_that_follow_the_sack_do_not_undo_the_restart(void **state)
{
	struct both both = play_both(lost_before_a_few_more, RTT, RESTARTING);

	assert_restarted_sctp(&both);
}

/* Returns how long it takes until all have arrived and are acknowledged. */
static double three_full_packets_lost(struct assoc *assoc)
{
	lose_all_but_first(assoc, 1400, 4);
	return to_ms(now_ns() - lab_transmission(assoc->lab, assoc->sent - 1, 0)->time);
}

static void the_packets_behind_the_first_follow_a_round_trip_apart(void **state)
{
	struct both both = play_both(three_full_packets_lost, RTT, RESTARTING);

	assert_between(both.ours, STOCK_RTO + 3 * RTT, STOCK_RTO + 3 * RTT + 3 * jiffy_ms());
	assert_true(both.stock > both.ours);
}

/* The earliest of all is on the first path, and the SACK restarts the second's timer. */
static double lost_on_both_paths(struct assoc *assoc)
{
	uint32_t on_first, on_second;

	assoc_exchange(assoc, 8);
	link_drop(&assoc->lab->link, assoc->sent + 1, 1);
	link_drop(&assoc->lab->link, assoc->sent + 2, 1);
	assoc->to_second = true;
	assoc_send(assoc, MESSAGE_SIZE, 1);
	assoc->to_second = false;
	on_first = assoc_send(assoc, MESSAGE_SIZE, 1);
	lab_run(assoc->lab, 100);
	assoc->to_second = true;
	on_second = assoc_send(assoc, MESSAGE_SIZE, 1);
	assoc_settle(assoc);

	assert_true(lab_transmission(assoc->lab, on_second, 0)->second_path);
	assert_false(lab_transmission(assoc->lab, on_first, 0)->second_path);
	assert_timer(assoc_gap_ms(assoc, on_first, 0), STOCK_RTO);
	return assoc_gap_ms(assoc, on_second, 0);
}

static void each_destination_has_its_own_earliest(void **state)
{
	struct both both = play_both(lost_on_both_paths, RTT,
				     (struct assoc_config){ .restart = true, .multihomed = true });

	assert_timer(both.ours, STOCK_RTO);
	assert_true(both.stock > STOCK_RTO + RTT + SACK_DELAY - 100 - jiffy_ms());
}

static void a_reload_keeps_the_option_and_an_unload_the_association(void **state)
{
	struct assoc *assoc =
		open_at(RTT, (struct assoc_config){ .restart = true, .no_heartbeats = true });

	rtor("reload");
	lab_set_phase(assoc->lab);
	assert_timer(lost_tail(assoc), STOCK_RTO);
	rtor("unload");
	lab_set_phase(assoc->lab);
	assert_stock_waited(lost_tail(assoc));
	close_with_lab(assoc);
}

static void assert_counted(int restart, int thin)
{
	json_object *report = rtor_report("status"), *sctp = json_object_object_get(report, "sctp");

	assert_int_equal(json_object_get_int(json_object_object_get(sctp, "restart_associations")),
			 restart);
	assert_int_equal(json_object_get_int(json_object_object_get(sctp, "thin_associations")),
			 thin);
	json_object_put(report);
}

static void status_counts_the_associations_and_sockets_lists_them(void **state)
{
	struct assoc *both =
		open_at(RTT, (struct assoc_config){ BOTH_OPTIONS, .no_heartbeats = true });
	struct assoc *one = assoc_open(both->lab, &(struct assoc_config){ .restart = true,
									  .no_heartbeats = true,
									  .origin = PEELED_OFF });

	assert_counted(2, 1);
	shell(RTOR_COMMAND
	      "sockets --json | jq -e '[.associations[] | select(.rto_restart and "
	      ".remote_address == \"192.0.2.2\" and .rto_us >= 1000000 and .netns > 0).thin] | sort == [false, true]' >/dev/null");
	shell(RTOR_COMMAND "sockets | grep -qE '192.0.2.2:[0-9]+ +sctp +yes '");
	assoc_set(both, SCTP_RTO_RESTART, false);
	assert_counted(1, 1);
	assoc_close(one);
	assert_counted(0, 1);
	close_with_lab(both);
	assert_counted(0, 0);
}

int test_restart(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_lost_last_message_goes_again_one_rto_after_it_was_sent),
		wire_test(also_over_ipv6),
		wire_test(accept_one_to_many_and_peel_off_inherit_it),
		wire_test(it_can_be_switched_in_mid_association),
		wire_test(rrthresh_counts_the_packets_outstanding),
		wire_test(not_the_chunks),
		wire_test(and_those_unsent),
		wire_test(packets_that_follow_the_sack_do_not_undo_the_restart),
		wire_test(the_packets_behind_the_first_follow_a_round_trip_apart),
		wire_test(each_destination_has_its_own_earliest),
		slow_test(status_counts_the_associations_and_sockets_lists_them),
		slow_test(a_reload_keeps_the_option_and_an_unload_the_association),
	};

	return run_group("restart", tests);
}
