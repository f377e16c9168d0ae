// SPDX-License-Identifier: GPL-2.0
/*
 * A test for each row of the table in docs/how-it-works.md. Where the bpf engine cannot act, or
 * only partly, the wire shows it and a counter says why; the kfunc engine restarts exactly.
 */
#include <string.h>
#include <unistd.h>

#include "wire.h"

static bool kernel_has_rto_max(void)
{
	return !access("/proc/sys/net/ipv4/tcp_rto_max_ms", F_OK);
}

static void assert_no_restart(const struct result *result, enum rtor_counter reason)
{
	assert_as_stock(result, reason);
	assert_int_equal(result->counter[RTOR_RESTART_EXACT], 0);
	assert_int_equal(result->counter[RTOR_RESTART_PARTIAL], 0);
	assert_int_equal(result->counter[RTOR_SHORTENED_US], 0);
}

static void expect_only_kfunc_restarts(struct trial trial, enum rtor_counter reason)
{
	struct result result = compare(&trial);

	if (engine_is_kfunc())
		assert_restarted(&result);
	else
		assert_no_restart(&result, reason);
}

/* The same for each algorithm, in a congestion state that the scene must really reach. */
static void expect_in_state(struct trial trial, int state, enum rtor_counter reason)
{
	for (int i = 0; i < 3; i++) {
		bool bbr_in_cwr = state == TCP_CA_CWR && !strcmp(bases[i], "bbr");
		struct result result;

		trial.base = bases[i];
		result = compare(&trial);
		assert_int_equal(result.ours.state, state);
		assert_true(result.ours.ack > trial.lab.path.rtt_ms / 2);
		if (engine_is_kfunc() || bbr_in_cwr)
			assert_restarted(&result);
		else
			assert_as_stock(&result, reason);
	}
}

static void one_out_on_a_short_path(void **state)
{
	struct result result = compare(&(struct trial){ scene_figure_1, .lab = AT(40, 40) });

	assert_restarted(&result);
}

static void expect_sysctl_stops_it(const char *sysctl, enum rtor_counter reason)
{
	struct trial trial = { scene_figure_1, .lab = AT(80, 40) };

	trial.lab.sysctl[0] = sysctl;
	expect_only_kfunc_restarts(trial, reason);
}

static void no_sack(void **state)
{
	expect_sysctl_stops_it("tcp_sack=0", RTOR_SKIP_NO_SACK);
}

static void probes_off(void **state)
{
	expect_sysctl_stops_it("tcp_early_retrans=0", RTOR_SKIP_PROBES_OFF);
}

static void an_rto_min_that_could_not_be_put_back(void **state)
{
	if (access("/proc/sys/net/ipv4/tcp_rto_min_us", F_OK))
		skip_because("this kernel has no tcp_rto_min_us");
	expect_sysctl_stops_it("tcp_rto_min_us=300000", RTOR_SKIP_RTO_MIN);
}

static void locked_route(void **state)
{
	for (int ipv6 = 0; ipv6 <= 1; ipv6++) {
		struct trial trial = { scene_figure_1, .lab = AT(80, 40) };

		trial.lab.route_rto_min_ms = 200;
		trial.lab.ipv6 = ipv6;
		expect_only_kfunc_restarts(trial, RTOR_SKIP_LOCKED_ROUTE);
	}
}

/*
 * A young connection's RTO is three round trips, which leaves room. It settles at 200 ms above one.
 */
static uint32_t scene_settled_rto(struct stream *stream)
{
	for (int i = 0; i < 5; i++)
		warm_up(stream, 2);
	return scene_figure_1(stream);
}

static void long_rtt(void **state)
{
	expect_only_kfunc_restarts((struct trial){ scene_settled_rto, .lab = AT(240, 40) },
				   RTOR_SKIP_LONG_RTT);
}

/* The first flight of a connection, whose RTO is still near three round trips. */
static uint32_t scene_young(struct stream *stream)
{
	return lose_last_of(stream, 3);
}

static void with_a_second_or_more_to_wait(void **state)
{
	struct trial trial = { scene_young, .lab = AT(700, 40) };
	struct result result;

	trial.lab.sysctl[0] = "tcp_sack=0";
	result = compare(&trial);
	if (!engine_is_kfunc() && !kernel_has_rto_max()) {
		assert_no_restart(&result, RTOR_SKIP_NO_SACK);
		return;
	}
	assert_between(result.ours.resend, result.ours.rto,
		       result.ours.rto + 2 * jiffy_ms() +
			       wheel_rounding(result.ours.rto - result.ours.ack));
	assert_true(result.stock.resend >= result.stock.ack + result.stock.rto);
	assert_int_equal(result.counter[RTOR_RESTART_EXACT], 1);
}

/*
 * The timer goes to the earliest that the bpf engine can reach: two SRTTs and 2 jiffies after the
 * ACK.
 */
static void expect_partial(struct trial trial)
{
	struct result result = compare(&trial);
	double timeout = 2 * result.ours.srtt + 2 * jiffy_ms(),
	       earliest = result.ours.ack + timeout;

	if (engine_is_kfunc()) {
		assert_restarted(&result);
		return;
	}
	assert_between(result.ours.resend, earliest,
		       earliest + jiffy_ms() + wheel_rounding(timeout));
	assert_true(result.ours.resend > result.ours.rto);
	assert_true(result.ours.resend < result.stock.resend);
	assert_int_equal(result.counter[RTOR_RESTART_PARTIAL], 1);
	assert_int_equal(result.counter[RTOR_RESTART_EXACT], 0);
}

static void partial_above_96_ms(void **state)
{
	expect_partial((struct trial){ scene_figure_1, .lab = AT(110, 40) });
	expect_partial((struct trial){ scene_figure_1, .lab = AT(140, 40) });
}

static uint32_t scene_second_of_two(struct stream *stream)
{
	warm_up(stream, 2);
	return lose_last_of(stream, 2);
}

static void partial_at_80_and_90_ms_after_a_40_ms_ack_delay(void **state)
{
	expect_partial((struct trial){ scene_second_of_two, .lab = AT(80, 40) });
	expect_partial((struct trial){ scene_second_of_two, .lab = AT(90, 40) });
}

/* Four segments, and the last two lost: the probe resends the fourth. */
static uint32_t scene_two_lost(struct stream *stream)
{
	warm_up(stream, 2);
	link_drop(&stream->lab->link, stream->end[SENDER].queued + 2 * full_segment(stream), 1);
	return lose_last_of(stream, 4);
}

static void two_out_on_a_short_path_the_probe_is_earlier(void **state)
{
	struct result result = compare(&(struct trial){ scene_two_lost, .lab = AT(40, 40) });

	assert_as_stock(&result, RTOR_SKIP_PROBE_EARLIER);
	assert_true(result.ours.resend < result.ours.rto);
}

/* The same, timing the first of the two. */
static uint32_t scene_first_of_two_lost(struct stream *stream)
{
	for (int i = 0; i < 3; i++)
		warm_up(stream, 2);
	return scene_two_lost(stream) - full_segment(stream);
}

static void two_out_on_a_long_path(void **state)
{
	struct result result = compare(&(struct trial){ scene_two_lost, .lab = AT(150, 40) });

	if (!engine_is_kfunc()) {
		assert_no_restart(&result, RTOR_SKIP_SEVERAL);
		return;
	}
	result = compare(&(struct trial){ scene_first_of_two_lost, .lab = AT(150, 40) });
	assert_at_rto(&result.ours);
	assert_true(result.ours.resend + 50 < result.stock.first_of_any);
}

/* Figure 1 with congestion marks on its segments: their ACK takes the sender into CWR. */
static uint32_t scene_marked(struct stream *stream)
{
	warm_up(stream, 2);
	stream->lab->link.path.ce_mark = 1;
	return lose_last_of(stream, 3);
}

static void in_cwr(void **state)
{
	struct trial trial = { scene_marked, .lab = AT(80, ACKS_PROMPT) };

	trial.lab.sysctl[0] = "tcp_ecn=1";
	expect_in_state(trial, TCP_CA_CWR, RTOR_SKIP_STATE);
}

/* Loses segment i of @count as many times as @losses says. Returns the offset of the @timed one. */
static uint32_t lose_some(struct stream *stream, const int *losses, int count, int timed)
{
	uint32_t first;

	warm_up(stream, 2);
	first = stream->end[SENDER].queued;
	for (int i = 0; i < count; i++)
		if (losses[i])
			link_drop(&stream->lab->link, first + i * full_segment(stream), losses[i]);
	send_segments(stream, count);
	stream_settle(stream);
	return first + timed * full_segment(stream);
}

/*
 * One ACK takes the first segment and SACKs the third. RACK would set a timer of its own for that,
 * and the kernel would count a probe's timer from the send by itself, so the test has both off.
 */
static uint32_t scene_disorder(struct stream *stream)
{
	return lose_some(stream, (int[]){ 0, 1, 0 }, 3, 1);
}

static void in_disorder(void **state)
{
	struct trial trial = { scene_disorder, .lab = AT(80, 40) };

	if (kernel_has_rto_max())
		skip_because("kernels this new cannot turn RACK off");
	trial.lab.sysctl[0] = "tcp_recovery=0";
	trial.lab.sysctl[1] = "tcp_early_retrans=0";
	expect_in_state(trial, TCP_CA_Disorder, RTOR_SKIP_PROBES_OFF);
}

/* Both holes are resent at once, the second in vain, so a partial ACK arms the timer. */
static uint32_t scene_recovery(struct stream *stream)
{
	return lose_some(stream, (int[]){ 1, 2, 0, 0, 0, 0, 0, 0 }, 8, 1);
}

static void in_recovery(void **state)
{
	rtor("set rrthresh 10");
	expect_in_state((struct trial){ scene_recovery, .lab = AT(80, ACKS_PROMPT), .after = 1 },
			TCP_CA_Recovery, RTOR_SKIP_STATE);
}

/* All is lost, the probe too. After the timeout slow start resends the last two, one in vain. */
static uint32_t scene_loss(struct stream *stream)
{
	return lose_some(stream, (int[]){ 1, 1, 3 }, 3, 2);
}

static void in_loss(void **state)
{
	expect_in_state((struct trial){ scene_loss, .lab = AT(80, ACKS_PROMPT), .after = 2 },
			TCP_CA_Loss, RTOR_SKIP_STATE);
}

/* The first ACK after a probe has repaired a loss passes through CWR, and ends in Open. */
static uint32_t scene_twice(struct stream *stream)
{
	scene_figure_1(stream);
	return lose_last_of(stream, 3);
}

static void an_ack_that_ends_in_open_restarts(void **state)
{
	struct result result = compare(&(struct trial){ scene_twice, .lab = AT(40, 40) });

	assert_restarted(&result);
	assert_int_equal(result.counter[RTOR_RESTART_EXACT], 2);
}

static uint32_t scene_lone_loss(struct stream *stream)
{
	warm_up(stream, 2);
	return lose_last_of(stream, 1);
}

static void a_lone_loss_brings_no_ack_to_act_on(void **state)
{
	struct result result = compare(&(struct trial){ scene_lone_loss, .lab = AT(80, 40) });

	assert_no_restart(&result, UNCOUNTED);
}

static void the_time_counted_is_the_time_saved(void **state)
{
	struct result result = compare(&(struct trial){ scene_figure_1, .lab = AT(30, 40) });
	double saved = result.stock.resend - result.ours.resend;
	double counted = (double)result.counter[RTOR_SHORTENED_US] / 1000;

	assert_int_equal(result.counter[RTOR_RESTART_EXACT], 1);
	assert_between(counted, saved - jiffy_ms(), saved + jiffy_ms());
}

int test_situations(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(one_out_on_a_short_path),
		wire_test(no_sack),
		wire_test(probes_off),
		wire_test(an_rto_min_that_could_not_be_put_back),
		wire_test(locked_route),
		slow_test(long_rtt),
		slow_test(with_a_second_or_more_to_wait),
		slow_test(partial_above_96_ms),
		slow_test(partial_at_80_and_90_ms_after_a_40_ms_ack_delay),
		wire_test(two_out_on_a_short_path_the_probe_is_earlier),
		wire_test(two_out_on_a_long_path),
		wire_test(in_disorder),
		wire_test(in_cwr),
		wire_test(in_recovery),
		wire_test(in_loss),
		wire_test(an_ack_that_ends_in_open_restarts),
		wire_test(a_lone_loss_brings_no_ack_to_act_on),
		wire_test(the_time_counted_is_the_time_saved),
	};

	return run_group("situations", tests);
}
