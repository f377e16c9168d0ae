// SPDX-License-Identifier: GPL-2.0
/*
 * The running kernel, on its real clock. A stall of the machine can make any one resend late, but
 * it cannot make stock TCP's early. So these compare the soonest of several plays.
 */
#include <math.h>
#include <unistd.h>

#include "wire.h"

#define PLAYS 5

/* Ours leaves at least @ms before stock's soonest. */
static void assert_sooner_by(struct trial trial, double ms)
{
	double stock = INFINITY, own = INFINITY;

	for (int play = 0; play < PLAYS; play++) {
		const struct result result = compare(&trial);

		stock = fmin(stock, result.stock.resend);
		own = fmin(own, result.ours.resend);
	}
	assert_between(own, 0, stock - ms);
}

static void assert_restarts(const char *base)
{
	assert_sooner_by((struct trial){ scene_figure_1, .lab = AT(80, 40), .base = base }, 40);
}

static void cubic_resends_a_lost_tail_a_round_trip_sooner(void **state)
{
	assert_restarts("cubic");
}

static void so_does_reno(void **state)
{
	assert_restarts("reno");
}

static void so_does_bbr(void **state)
{
	assert_restarts("bbr");
}

static void a_thin_stream_does_not_wait_for_the_stock_floor(void **state)
{
	for (int dup = 0; dup < 2; dup++)
		assert_sooner_by((struct trial){ scene_lone_message, .lab = AT(2, ACKS_PROMPT),
						 .variant = dup ? "dup" : "thin" },
				 100);
}

static void nor_does_it_on_reno_or_bbr_once_they_are_told(void **state)
{
	set_directly(RTOR_KEY_THIN, 1);
	for (int i = 1; i < 3; i++)
		assert_sooner_by((struct trial){ scene_lone_message, .lab = AT(2, ACKS_PROMPT),
						 .base = bases[i] },
				 100);
}

static uint32_t scene_first_tail(struct stream *stream)
{
	return lose_last_of(stream, 3);
}

static void from_linux_6_15_a_long_rto_is_restarted_without_sack(void **state)
{
	if (access("/proc/sys/net/ipv4/tcp_rto_max_ms", F_OK))
		skip_because("this kernel has no TCP_RTO_MAX_MS");
	assert_sooner_by((struct trial){ scene_first_tail, .lab = { .path = { 700, 40 },
								    .sysctl = { "tcp_sack=0" } } },
			 350);
}

/* The lab checks every byte as it arrives. */
static void on_a_hostile_path_all_data_arrives(void **state)
{
	static const char *const variants[] = { "cubic", "reno", "bbr", "thin", "dup" };

	set_directly(RTOR_KEY_THIN, 1);
	for (size_t i = 0; i < sizeof(variants) / sizeof(*variants); i++) {
		struct lab *lab = lab_open(&(struct lab_config){
			.path = { 4, ACKS_PROMPT, .loss = 0.04, .ack_loss = 0.04, .reorder = 0.1,
				  .duplicate = 0.05, .ce_mark = 0.05, .seed = i },
			.sysctl = { "tcp_ecn=1" },
		});
		struct stream *stream = stream_open(lab, ours(variants[i]));

		for (int round = 0; round < 40; round++) {
			send_messages(stream, 2);
			send_segments(stream, round % 6);
		}
		stream_settle(stream);
		assert_int_equal(stream->end[RECEIVER].received, stream->end[SENDER].queued);
		assert_true(count_resent(lab) > 0);
		lab_close(lab);
	}
}

int test_host(void)
{
	const struct CMUnitTest tests[] = {
		host_test(cubic_resends_a_lost_tail_a_round_trip_sooner),
		host_test(so_does_reno),
		host_test(so_does_bbr),
		host_test(a_thin_stream_does_not_wait_for_the_stock_floor),
		host_test(nor_does_it_on_reno_or_bbr_once_they_are_told),
		host_test(from_linux_6_15_a_long_rto_is_restarted_without_sack),
		host_test(on_a_hostile_path_all_data_arrives),
	};

	return run_group("host", tests);
}
