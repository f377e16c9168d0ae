// SPDX-License-Identifier: GPL-2.0
/* The kernel draws conclusions from timeouts. With rtor_thin it must do so when stock TCP does. */
#include <netinet/in.h>
#include <unistd.h>

#include "wire.h"

#define TCP_RTO_MAX_MS 44

static void cut_the_path(struct stream *stream)
{
	send_messages(stream, WARM_MESSAGES);
	lab_align(stream->lab, LONG_WHEEL_SLOT);
	stream->lab->link.path.loss = 1;
	stream->lab->captured = 0;
	stream->may_break = true;
	stream_send(stream, SENDER, MESSAGE_SIZE);
}

static void outage(struct stream *stream, int ms)
{
	cut_the_path(stream);
	lab_run(stream->lab, ms);
	stream->lab->link.path.loss = 0;
	stream_settle(stream);
}

static double rerolls_in_an_outage(struct stream *stream, int ms)
{
	outage(stream, ms);
	return netns_counter(&stream->lab->netns[SENDER], "TcpTimeoutRehash");
}

static void a_brief_outage_keeps_the_flow_on_its_path(void **state)
{
	const struct lab_config config = AT(2, ACKS_PROMPT);
	struct pair rerolls = beside_cubic(rerolls_in_an_outage, 100, &config);

	/* No hook runs before the first timeout. */
	assert_between(rerolls.stock, 0, 0);
	assert_between(rerolls.ours, 0, engine_is_kfunc() ? 0 : 1);

	rerolls = beside_cubic(rerolls_in_an_outage, 2500, &config);
	assert_between(rerolls.ours, rerolls.stock - 1, rerolls.stock + 2);
	assert_true(rerolls.ours > 1);
}

static double black_holes_in_an_outage(struct stream *stream, int ms)
{
	const struct netns *netns = &stream->lab->netns[SENDER];

	outage(stream, ms);
	assert_int_equal(netns_counter(netns, "TCPFastOpenActive"), 1);
	return netns_counter(netns, "TCPFastOpenBlackhole");
}

static void only_a_long_outage_switches_fast_open_off(void **state)
{
	const struct lab_config config = {
		.path = { 2, ACKS_PROMPT },
		.fast_open = true,
		.sysctl = { "tcp_fastopen=1543", "tcp_fastopen_blackhole_timeout_sec=3600" }
	};
	static const int lengths_ms[] = { 100, 700, 3500 };

	for (int i = 0; i < 3; i++) {
		struct pair black_holes =
			beside_cubic(black_holes_in_an_outage, lengths_ms[i], &config);

		assert_between(black_holes.stock, i == 2, i == 2);
		assert_between(black_holes.ours, i == 2, i == 2);
	}
}

static void answer_with_unreachable(struct packet *packet, void *lab)
{
	if (packet->segment.from == SENDER)
		packet_send_unreachable(packet, ((struct lab *)lab)->netns[SENDER].tun);
}

static double tries_against_icmp(struct stream *stream, int ms)
{
	cut_the_path(stream);
	stream->lab->link.path.script = answer_with_unreachable;
	stream->lab->link.path.context = stream->lab;
	lab_run(stream->lab, ms);
	return count_resent(stream->lab);
}

/* RFC 6069 undoes the backoff for each, so the tries come one RTO apart. */
static void icmp_unreachables_bring_a_try_every_rto(void **state)
{
	struct pair tries =
		beside_cubic(tries_against_icmp, 5000, &(struct lab_config)AT(2, ACKS_PROMPT));

	assert_between(tries.stock, 22, 25);
	if (engine_is_kfunc())
		assert_between(tries.ours, 22, tries.stock + 16); /* the early resends come first */
	else
		assert_between(tries.ours, 22,
			       5000 / (2 + 2 * jiffy_ms())); /* its RTO stays lowered */
}

static double time_to_break(struct stream *stream, int user_timeout_ms)
{
	int64_t start;

	end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_USER_TIMEOUT, user_timeout_ms);
	cut_the_path(stream);
	start = now_ns();
	while (!stream->broke_at && now_ns() - start < 2000 * SECOND)
		lab_step(stream->lab, now_ns() + 10 * SECOND);
	return to_ms(stream->broke_at - start);
}

static void it_gives_up_when_stock_does(void **state)
{
	static const char *const retries[] = { "tcp_retries2=3", "tcp_retries2=8",
					       "tcp_retries2=15" };

	for (int rtt_ms = 2; rtt_ms <= 100; rtt_ms += 98) {
		for (int i = 0; i < 5; i++) {
			struct lab_config config = AT(rtt_ms, ACKS_PROMPT);
			struct pair ms;

			config.sysctl[0] = retries[i % 3];
			ms = beside_cubic(time_to_break, i < 3 ? 0 : i == 3 ? 300 : 5000, &config);
			assert_between(ms.ours, ms.stock - 0.1,
				       1.15 * ms.stock + 3 * (rtt_ms + 200));
		}
	}
}

/* The peer reads nothing, so the data and the FIN stay behind its closed window. */
static double life_of_an_orphan(struct stream *stream, int limit_s)
{
	struct end *end = &stream->end[SENDER];
	int seconds = 0;

	send_messages(stream, WARM_MESSAGES);
	lab_align(stream->lab, LONG_WHEEL_SLOT);
	end_read_by_itself(&stream->end[RECEIVER], false);
	end_set_option(end, SOL_SOCKET, SO_SNDBUF, 1 << 20);
	stream_send(stream, SENDER, 300000);
	lab_run(stream->lab, 1000);
	close(end->fd);
	end->fd = -1;

	while (!netns_counter(&stream->lab->netns[SENDER], "TCPAbortOnTimeout") &&
	       seconds++ < limit_s)
		lab_run(stream->lab, 1000);
	return seconds;
}

static void an_orphan_behind_a_closed_window_lives_as_long_as_stock(void **state)
{
	for (int i = 0; i < 2; i++) {
		struct lab_config config = AT(2, ACKS_PROMPT);
		struct pair seconds;

		config.sysctl[0] = i ? "tcp_retries2=12" : NULL;
		seconds = beside_cubic(life_of_an_orphan, 900, &config);
		assert_between(seconds.stock, 320, 370);
		assert_between(seconds.ours, seconds.stock, 1.15 * seconds.stock);
	}
}

static int option(const struct stream *stream, int level, int name)
{
	int value = -1;

	getsockopt(stream->end[SENDER].fd, level, name, &value, &(socklen_t){ sizeof(value) });
	return value;
}

/* With @meddles, the application sets another TCP_USER_TIMEOUT in the middle of it. */
static double user_timeout_after_an_outage(struct stream *stream, int meddles)
{
	int rehash = option(stream, SOL_SOCKET, SO_TXREHASH);

	end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_USER_TIMEOUT, 20000);
	cut_the_path(stream);
	lab_run(stream->lab, 50);
	if (meddles)
		end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_USER_TIMEOUT, 30000);
	lab_run(stream->lab, 30);
	stream->lab->link.path.loss = 0;
	stream_settle(stream);
	assert_int_equal(option(stream, SOL_SOCKET, SO_TXREHASH), rehash);
	assert_int_equal(option(stream, IPPROTO_TCP, TCP_THIN_LINEAR_TIMEOUTS), 0);
	return option(stream, IPPROTO_TCP, TCP_USER_TIMEOUT);
}

static void afterwards_the_options_are_the_applications(void **state)
{
	for (int meddles = 0; meddles <= 1; meddles++) {
		struct pair ms = beside_cubic(user_timeout_after_an_outage, meddles,
					      &(struct lab_config)AT(2, ACKS_PROMPT));

		assert_between(ms.ours, ms.stock, ms.stock);
	}
}

static double four_losses(struct stream *stream, int linear_option)
{
	uint32_t lost;

	end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_THIN_LINEAR_TIMEOUTS, linear_option);
	send_messages(stream, WARM_MESSAGES);
	lost = lose_message(stream, 4);
	assert_int_equal(option(stream, IPPROTO_TCP, TCP_THIN_LINEAR_TIMEOUTS), linear_option);
	return to_ms(lab_transmission(stream->lab, lost, 4)->time -
		     lab_transmission(stream->lab, lost, 0)->time);
}

static void the_applications_own_linear_timeouts_cost_nothing(void **state)
{
	const struct lab_config config = AT(2, ACKS_PROMPT);
	struct pair without = beside_cubic(four_losses, false, &config);
	struct pair with = beside_cubic(four_losses, true, &config);

	assert_true(with.stock > 800);
	assert_between(with.ours, 8, without.ours + jiffy_ms());
	assert_true(with.ours < 100);
}

/* A line is written every second. Returns the time from the path's return until all have arrived.
 */
static double silence_after(struct stream *stream, int outage_ms)
{
	struct lab *lab = stream->lab;
	const int rto_max_ms = option(stream, IPPROTO_TCP, TCP_RTO_MAX_MS);
	int64_t back;

	cut_the_path(stream);
	for (int ms = outage_ms; ms > 0; ms -= 1000) {
		lab_run(lab, ms < 1000 ? ms : 1000);
		stream_send(stream, SENDER, 200);
	}
	assert_true(count_resent(lab) <= 12 + 9 + (unsigned int)outage_ms / 1000);
	lab->link.path.loss = 0;
	back = now_ns();
	stream_settle(stream);
	assert_int_equal(option(stream, IPPROTO_TCP, TCP_RTO_MAX_MS), rto_max_ms);
	assert_int_equal(option(stream, IPPROTO_TCP, TCP_USER_TIMEOUT), 0);
	return to_ms(now_ns() - back);
}

static bool has_rto_max(void)
{
	return !access("/proc/sys/net/ipv4/tcp_rto_max_ms", F_OK);
}

static void need_rto_max(void)
{
	if (!has_rto_max())
		skip_because("this kernel has no TCP_RTO_MAX_MS");
}

static void with_a_hook_data_flows_soon_after_the_paths_return(void **state)
{
	static const int lengths_ms[] = { 3700, 30000, 59900 };

	need_rto_max();
	for (int i = 0; i < 3; i++) {
		struct lab_config config =
			hooked((struct lab_config){ .path = { 10 },
						    .ipv6 = i == 1,
						    .sysctl = { i ? NULL : "tcp_timestamps=0" } });
		struct pair ms = beside_cubic(silence_after, lengths_ms[i], &config);

		assert_true(ms.stock > 2000);
		assert_between(ms.ours, 0, lengths_ms[i] <= 30000 ? 1100 : 4400);
	}
}

static void those_probes_end_in_time_and_it_gives_up_when_stock_does(void **state)
{
	struct lab_config config =
		hooked((struct lab_config){ .path = { 10 }, .sysctl = { "tcp_retries2=8" } });
	uint64_t counter[RTOR_COUNTER_COUNT];

	for (int seconds = 0; seconds <= 20; seconds += 20) {
		struct pair ms;

		set_directly(RTOR_KEY_OUTAGE_PROBE_S, seconds);
		take_counters(counter);
		ms = beside_cubic(time_to_break, 0, &config);
		take_counters(counter);
		if (seconds && has_rto_max()) {
			assert_between(ms.ours, ms.stock - 0.1, 1.15 * ms.stock);
			assert_in_range(counter[RTOR_COPY_PROBES], seconds * 3 / 4, seconds);
		} else {
			assert_between(ms.ours, ms.stock - 0.1, ms.stock + 0.1);
			assert_int_equal(counter[RTOR_COPY_PROBES], 0);
		}
	}
}

/* ICMP errors begin after @silent_s. Returns the longest wait between two tries in four minutes. */
static double longest_wait_against_icmp(struct stream *stream, int silent_s)
{
	struct lab *lab = stream->lab;
	int64_t longest = 0;

	cut_the_path(stream);
	lab_run(lab, 1000.0 * silent_s);
	lab->link.path.script = answer_with_unreachable;
	lab->link.path.context = lab;
	lab_run(lab, 240000);
	for (size_t i = 1; i < lab->captured; i++)
		if (lab->capture[i].time - lab->capture[i - 1].time > longest)
			longest = lab->capture[i].time - lab->capture[i - 1].time;
	return to_ms(longest);
}

static void icmp_errors_after_them_bring_no_longer_wait_than_stocks(void **state)
{
	const struct lab_config config = hooked((struct lab_config){ .path = { 10 } });

	need_rto_max();
	for (int silent_s = 3; silent_s <= 27; silent_s *= 3)
		assert_no_later(beside_cubic(longest_wait_against_icmp, silent_s, &config));
}

static double tries_in_an_outage(struct stream *stream, int rto_max_ms)
{
	end_set_option(&stream->end[SENDER], IPPROTO_TCP, TCP_RTO_MAX_MS, rto_max_ms);
	cut_the_path(stream);
	lab_run(stream->lab, 1000);
	stream->lab->captured = 0;
	lab_run(stream->lab, 20000);
	assert_int_equal(option(stream, IPPROTO_TCP, TCP_RTO_MAX_MS), rto_max_ms);
	return count_resent(stream->lab);
}

static void a_socket_with_its_own_limit_or_mtu_probing_gets_none(void **state)
{
	need_rto_max();
	for (int probes_mtu = 0; probes_mtu < 2; probes_mtu++) {
		struct lab_config config = hooked((struct lab_config){
			.path = { 10 }, .sysctl = { probes_mtu ? "tcp_mtu_probing=1" : NULL } });
		struct pair tries =
			beside_cubic(tries_in_an_outage, probes_mtu ? 120000 : 5000, &config);

		assert_between(tries.ours, tries.stock, tries.stock);
	}
}

static void hold_until(struct packet *packet, void *end_ns)
{
	packet->due += *(const int64_t *)end_ns - packet->segment.time;
}

/* One message meets a silence of six seconds, in which it is lost or just held up. */
static unsigned int probes_in_a_silence(struct stream *stream, bool is_stall)
{
	struct path *path = &stream->lab->link.path;
	const struct path usual = *path;
	uint64_t counter[RTOR_COUNTER_COUNT];

	send_messages(stream, WARM_MESSAGES);
	take_counters(counter);
	path->loss = !is_stall;
	path->script = is_stall ? hold_until : NULL;
	path->context = &(int64_t){ now_ns() + 6 * SECOND };
	send_paced(stream, 1, MESSAGE_SIZE, 6000);
	*path = usual;
	stream_settle(stream);
	take_counters(counter);
	return counter[RTOR_COPY_PROBES];
}

static void a_long_stall_ends_the_probes_and_an_outage_does_not(void **state)
{
	struct lab_config config = hooked((struct lab_config)AT(10, ACKS_PROMPT));
	struct stream *stream;
	struct lab *lab;

	need_rto_max();
	lab = lab_open(&config);
	stream = stream_open(lab, ours("thin"));
	assert_in_range(probes_in_a_silence(stream, false), 5, 6);
	assert_in_range(probes_in_a_silence(stream, false), 5, 6);
	assert_in_range(probes_in_a_silence(stream, true), 5, 6);
	assert_int_equal(probes_in_a_silence(stream, true), 0);
	lab_close(lab);
}

int test_outage(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_brief_outage_keeps_the_flow_on_its_path),
		slow_test(only_a_long_outage_switches_fast_open_off),
		slow_test(icmp_unreachables_bring_a_try_every_rto),
		wire_test(it_gives_up_when_stock_does),
		wire_test(an_orphan_behind_a_closed_window_lives_as_long_as_stock),
		wire_test(afterwards_the_options_are_the_applications),
		wire_test(the_applications_own_linear_timeouts_cost_nothing),
		slow_test(with_a_hook_data_flows_soon_after_the_paths_return),
		slow_test(those_probes_end_in_time_and_it_gives_up_when_stock_does),
		slow_test(icmp_errors_after_them_bring_no_longer_wait_than_stocks),
		slow_test(a_socket_with_its_own_limit_or_mtu_probing_gets_none),
		slow_test(a_long_stall_ends_the_probes_and_an_outage_does_not),
	};

	return run_group("outage", tests);
}
