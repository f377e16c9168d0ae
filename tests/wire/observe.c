// SPDX-License-Identifier: GPL-2.0
/* What stats, sockets and trace say, held against the wire. */
#include <fcntl.h>
#include <signal.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

#include "wire.h"

static double number(json_object *object, const char *key)
{
	json_object *member = json_object_object_get(object, key);

	assert_non_null(member);
	return json_object_get_double(member);
}

static const char *text(json_object *object, const char *key)
{
	return json_object_get_string(json_object_object_get(object, key)) ?: "";
}

static void a_restart_that_fires_is_counted_with_its_saving(void **state)
{
	struct result result = compare(&(struct trial){ scene_figure_1, .lab = AT(80, 40) });

	assert_restarted(&result);
	assert_int_equal(result.counter[RTOR_FIRED], 1);
	assert_int_equal(result.counter[RTOR_SAVED_UPTO_128MS], 1);
	assert_between((double)result.counter[RTOR_SAVED_US] / 1000, 80 - 2 * jiffy_ms(),
		       80 + jiffy_ms());
	assert_int_equal(result.counter[RTOR_NEEDLESS], 0);
}

/* Figure 1, but new data follows the restart, and its SACK brings the retransmission. */
static uint32_t scene_overtaken(struct stream *stream)
{
	uint32_t lost;

	warm_up(stream, 2);
	lost = stream->end[SENDER].queued + 2 * full_segment(stream);
	link_drop(&stream->lab->link, lost, 1);
	send_segments(stream, 3);
	lab_run(stream->lab, 100);
	send_segments(stream, 1);
	stream_settle(stream);
	return lost;
}

static void a_restart_that_does_not_fire_is_not(void **state)
{
	struct result result = compare(&(struct trial){ scene_overtaken, .lab = AT(80, 40) });

	assert_as_stock(&result, RTOR_RESTART_EXACT);
	assert_int_equal(result.counter[RTOR_FIRED], 0);
}

/* The third segment is not lost but held up, and whatever is sent after it queues behind it. */
static void stall_at_tail(struct packet *packet, void *stall_ms)
{
	static int64_t until;

	if (!segment_carries(&packet->segment, 6 * 1448))
		return;
	if (!packet->segment.resent)
		until = packet->due + *(int *)stall_ms * MS;
	if (packet->due < until)
		packet->due = until;
}

static void expect_needless(int stall_ms, const char *sysctl, unsigned int repeats)
{
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { 40, 40, .script = stall_at_tail, .context = &stall_ms },
		.sysctl = { sysctl } });
	uint64_t counter[RTOR_COUNTER_COUNT];
	struct stream *stream;

	take_counters(counter);
	stream = stream_open(lab, ours("cubic"));
	warm_up(stream, 2);
	send_segments(stream, 3);
	lab_run(lab, stall_ms + 200);
	assert_int_equal(count_resent(lab), repeats);
	assert_int_equal(lab->capture[lab->captured - 1].sack, !sysctl);
	lab_close(lab);

	take_counters(counter);
	assert_int_equal(counter[RTOR_FIRED], 1);
	assert_int_equal(counter[RTOR_NEEDLESS], 1);
}

static void a_dsack_or_an_undo_proves_a_retransmission_needless(void **state)
{
	expect_needless(300, NULL, 1);
	expect_needless(600, "tcp_dsack=0", 2);
}

static void sockets_shows_a_connections_figures(void **state)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = { 80, 40 }, .ipv6 = true });
	struct stream *stream = stream_open(lab, ours("reno"));
	json_object *report, *list, *entry;

	scene_figure_1(stream);
	netns_enter(&lab->netns[SENDER]);
	report = rtor_report("sockets");
	shell(RTOR_COMMAND
	      "sockets | grep -qE '2001:db8::2]:7765 .*_reno .* 1 +1 +1 +0 +[0-9]+ +- wire[[][0-9]+]$'");
	netns_leave();

	list = json_object_object_get(report, "sockets");
	assert_int_equal(json_object_array_length(list), 1);
	entry = json_object_array_get_idx(list, 0);
	assert_string_equal(text(entry, "algorithm"), ours("reno"));
	assert_string_equal(text(entry, "local_address"), "2001:db8::1");
	assert_int_equal(number(entry, "rto_us"), stream_info(stream).tcpi_rto);
	assert_int_equal(number(entry, "fired"), 1);
	json_object_put(report);
	lab_close(lab);
}

struct tracer {
	FILE *output;
	pid_t pid;
};

static struct tracer start_tracer(void)
{
	struct tracer tracer = { .output = popen("echo $$; exec " RTOR_COMMAND "trace --json 2>&1",
						 "r") };
	char line[128];

	assert_non_null(fgets(line, sizeof(line), tracer.output));
	tracer.pid = strtol(line, NULL, 10);
	assert_non_null(fgets(line, sizeof(line), tracer.output));
	assert_non_null(strstr(line, "Tracing"));
	return tracer;
}

static void interrupt_read(int signal)
{
}

/* Gives up after ten seconds of a real clock. A virtual one would leap to the alarm. */
static bool read_line(const struct tracer *tracer, char *line, int size)
{
	bool has_read;

	sigaction(SIGALRM, &(struct sigaction){ .sa_handler = interrupt_read }, NULL);
	alarm(clock_is_virtual() ? 0 : 10);
	has_read = fgets(line, size, tracer->output);
	alarm(0);
	return has_read;
}

static json_object *next_event(const struct tracer *tracer, const char *kind, const char *detail)
{
	static json_object *event;
	char line[512];

	json_object_put(event);
	event = read_line(tracer, line, sizeof(line)) ? json_tokener_parse(line) : NULL;
	assert_non_null(event);
	if (kind) {
		assert_string_equal(text(event, "event"), kind);
		assert_string_equal(text(event, "detail"), detail);
	}
	return event;
}

static void stop_tracer(const struct tracer *tracer)
{
	kill(tracer->pid, SIGTERM);
	assert_int_equal(pclose(tracer->output), 0);
}

/* Figure 1, with the probe lost too. */
static void trace_tells_the_story_of_a_loss(void **state)
{
	struct tracer tracer = start_tracer();
	struct lab *lab = lab_open(&(struct lab_config)AT(80, 40));
	struct stream *stream;
	json_object *event;
	double probe_us, waited;
	uint32_t lost;

	/* Not one of ours, so none of this may show. */
	scene_figure_1(stream_open(lab, "cubic"));
	lab_close(lab);

	lab = lab_open(&(struct lab_config)AT(80, 40));
	stream = stream_open(lab, ours("cubic"));
	warm_up(stream, 2);
	lost = stream->end[SENDER].queued + 2 * full_segment(stream);
	link_drop(&lab->link, lost, 2);
	send_segments(stream, 3);
	stream_settle(stream);
	waited = to_ms(lab_transmission(lab, lost, 2)->time - lab_transmission(lab, lost, 1)->time);
	lab_close(lab);

	event = next_event(&tracer, "restart", "exact");
	assert_string_equal(text(event, "remote_address"), "192.0.2.2");
	assert_int_equal(number(event, "remote_port"), 7765);
	assert_between(number(event, "t_earliest_us") / 1000, 79, 81);
	assert_between(number(event, "rtt_us") / 1000, 79, 81);
	assert_between(number(event, "rto_us") / 1000, 280, 288);

	event = next_event(&tracer, "retransmit", "probe");
	assert_between(number(event, "saved_us") / 1000, 80 - 2 * jiffy_ms(), 84);
	probe_us = number(event, "time_us");
	next_event(&tracer, "timeout", "");
	event = next_event(&tracer, "retransmit", "timeout");
	assert_int_equal(number(event, "saved_us"), 0);
	assert_between((number(event, "time_us") - probe_us) / 1000, waited - 1, waited + 1);

	shell(RTOR_COMMAND "trace 2>&1 | grep -q 'another .rtor trace'");
	stop_tracer(&tracer);
}

static void assert_all_four_tell_the_saving(struct lab_config config, const char *detail)
{
	struct tracer tracer = start_tracer();
	struct lab *lab = lab_open(&config);
	uint64_t counter[RTOR_COUNTER_COUNT];
	json_object *report, *entry, *event;
	double traced_us = 0, saved_us;
	struct stream *stream;

	take_counters(counter);
	stream = stream_open(lab, ours("thin"));
	send_messages(stream, WARM_MESSAGES);
	lose_message(stream, 2);
	netns_enter(&lab->netns[SENDER]);
	report = rtor_report("sockets");
	netns_leave();
	shell(RTOR_COMMAND
	      "stats | head -n 1 | grep -qE '^Saved 0\\.[3-9] s.* led to [2-4] retransmissions'");
	shell(RTOR_COMMAND "stats | grep -qE 'up to +256 ms +[2-4] +#'");
	shell(RTOR_COMMAND
	      "stats --prometheus | grep -q '^rtor_thin_saved_seconds_total 0\\.[3-9]'");
	take_counters(counter);
	lab_close(lab);

	saved_us = (double)counter[RTOR_THIN_SAVED_US];
	entry = json_object_array_get_idx(json_object_object_get(report, "sockets"), 0);
	assert_int_equal(number(entry, "thin_fired"), counter[RTOR_THIN_FIRED]);
	assert_int_equal(number(entry, "copies"), counter[RTOR_COPY_SENT]);
	assert_between(number(entry, "thin_saved_us"), saved_us - 2000, saved_us + 2000);
	for (uint64_t seen = 0; seen < counter[RTOR_THIN_FIRED];) {
		event = next_event(&tracer, NULL, NULL);
		if (strcmp(text(event, "event"), "retransmit") != 0)
			continue;
		if (detail)
			assert_string_equal(text(event, "detail"), detail);
		traced_us += number(event, "saved_us");
		seen++;
	}
	assert_between(traced_us, 0.95 * saved_us, 1.05 * saved_us);
	json_object_put(report);
	stop_tracer(&tracer);
}

static void all_four_tell_what_the_thin_mechanisms_saved(void **state)
{
	assert_all_four_tell_the_saving((struct lab_config)AT(10, ACKS_PROMPT), NULL);
}

static void and_what_held_copies_saved(void **state)
{
	assert_all_four_tell_the_saving(hooked((struct lab_config)AT(10, ACKS_PROMPT)), "copy");
}

static void trace_shows_a_twin_only_if_it_has_repaired_a_loss(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(60, ACKS_PROMPT));
	struct tracer tracer = start_tracer();
	struct lab *lab = lab_open(&config);
	uint64_t counter[RTOR_COUNTER_COUNT];
	struct stream *stream;
	json_object *event;

	set_directly(RTOR_KEY_DUP_ALWAYS, 1);
	take_counters(counter);
	stream = stream_open(lab, ours("dup"));
	send_paced(stream, WARM_MESSAGES, MESSAGE_SIZE, 300);
	assert_between(time_to_resend(lab, lose_message(stream, 1), 1), 4, 6);
	send_paced(stream, 3, MESSAGE_SIZE, 300);
	lab_close(lab);
	take_counters(counter);
	event = next_event(&tracer, NULL, NULL);
	assert_string_equal(text(event, "detail"), "twin");
	assert_int_equal(counter[RTOR_DUP_HIDDEN], 1);
	assert_int_equal(number(event, "saved_us"), counter[RTOR_DUP_SAVED_US]);
	stop_tracer(&tracer);
}

/* More restarts than the ring holds events. Returns how many. */
static uint64_t flood(uint64_t counter[RTOR_COUNTER_COUNT])
{
	struct lab *lab =
		lab_open(&(struct lab_config){ .path = { 10, ACKS_PROMPT }, .no_capture = true });
	struct stream *streams[20];
	json_object *report;

	for (int i = 0; i < 20; i++)
		streams[i] = stream_open(lab, ours("cubic"));
	for (int round = 0; round < 200; round++) {
		for (int i = 0; i < 20; i++)
			send_segments(streams[i], 2);
		stream_settle(streams[19]);
	}
	lab_close(lab);
	report = rtor_report("stats");
	counter[RTOR_TRACE_DROPPED] = number(report, "trace_dropped");
	counter[RTOR_RESTART_EXACT] = number(report, "restart_exact");
	json_object_put(report);
	return counter[RTOR_RESTART_EXACT];
}

static void events_are_dropped_only_for_a_slow_listener_and_counted(void **state)
{
	uint64_t counter[RTOR_COUNTER_COUNT], restarts, shown = 0, dropped = 0;
	struct tracer tracer;

	take_counters(counter);
	assert_true(flood(counter) > 0);
	assert_int_equal(counter[RTOR_TRACE_DROPPED], 0);

	take_counters(counter);
	tracer = start_tracer();
	kill(tracer.pid, SIGSTOP);
	restarts = flood(counter);
	kill(tracer.pid, SIGCONT);
	assert_true(counter[RTOR_TRACE_DROPPED] > 0);

	while (shown + dropped < restarts) {
		json_object *event = next_event(&tracer, NULL, NULL);

		if (strcmp(text(event, "event"), "dropped") == 0)
			dropped += number(event, "count");
		else
			shown++;
	}
	assert_int_equal(dropped, counter[RTOR_TRACE_DROPPED]);
	stop_tracer(&tracer);
}

/* As in `rtor trace | head`, with more events waiting than fit into one write. */
static void a_reader_that_leaves_ends_trace_without_an_error(void **state)
{
	struct tracer tracer = start_tracer();
	struct lab *lab = lab_open(&(struct lab_config)AT(10, ACKS_PROMPT));
	struct stream *stream = stream_open(lab, ours("cubic"));
	int nothing = open("/dev/null", O_RDONLY | O_CLOEXEC);

	kill(tracer.pid, SIGSTOP);
	for (int round = 0; round < 25; round++)
		warm_up(stream, 2);
	lab_close(lab);
	dup2(nothing, fileno(tracer.output));
	close(nothing);
	kill(tracer.pid, SIGCONT);
	assert_int_equal(pclose(tracer.output), 0);
}

int test_observe(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(a_restart_that_fires_is_counted_with_its_saving),
		wire_test(a_restart_that_does_not_fire_is_not),
		slow_test(trace_shows_a_twin_only_if_it_has_repaired_a_loss),
		wire_test(a_dsack_or_an_undo_proves_a_retransmission_needless),
		wire_test(sockets_shows_a_connections_figures),
		wire_test(trace_tells_the_story_of_a_loss),
		wire_test(all_four_tell_what_the_thin_mechanisms_saved),
		slow_test(and_what_held_copies_saved),
		host_test(a_reader_that_leaves_ends_trace_without_an_error),
		host_test(events_are_dropped_only_for_a_slow_listener_and_counted),
	};

	return run_group("observe", tests);
}
