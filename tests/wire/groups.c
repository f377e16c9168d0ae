// SPDX-License-Identifier: GPL-2.0
/* A control group, and the delivery times of both groups, held against the capture. */
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "lab/sorted.h"
#include "wire.h"

#define STREAMS 24
#define MESSAGES 120
#define INTERVAL_MS 300

static const char *const names[2] = { "with_rtor", "control" };

static bool is_control(const struct stream *stream)
{
	char algo[16] = {};

	getsockopt(stream->end[SENDER].fd, IPPROTO_TCP, TCP_CONGESTION, algo,
		   &(socklen_t){ sizeof(algo) - 1 });
	return !strcmp(algo, "cubic");
}

static double figure(json_object *report, const char *group, const char *key)
{
	json_object *member;

	assert_int_equal(json_pointer_getf(report, &member, "/%s/%s", group, key), 0);
	return json_object_get_double(member);
}

static const char *text_of(json_object *report, const char *key)
{
	return json_object_get_string(json_object_object_get(report, key)) ?: "";
}

static struct lab *open_attached(struct lab_config config, const char *attach)
{
	struct lab *lab;

	enter_cgroup();
	shell(RTOR_COMMAND "detach " CGROUP " >/dev/null 2>&1 || true"); /* after a failure */
	config.sysctl[0] = "tcp_congestion_control=cubic";
	lab = lab_open(&config);
	if (attach)
		rtor("%s", attach);
	lab_set_phase(lab);
	return lab;
}

static void close_attached(struct lab *lab)
{
	lab_close(lab);
	rtor("detach " CGROUP);
}

static void play_crowd(struct lab *lab, double loss, double ack_loss)
{
	for (int i = 0; i < STREAMS; i++)
		stream_open(lab, "");
	lab->link.path.loss = loss;
	lab->link.path.ack_loss = ack_loss;
	for (int i = 0; i < MESSAGES; i++) {
		for (struct stream *stream = lab->streams; stream; stream = stream->next) {
			stream_send(stream, SENDER, MESSAGE_SIZE);
			lab_run(lab, (double)INTERVAL_MS / STREAMS);
		}
	}
	for (struct stream *stream = lab->streams; stream; stream = stream->next)
		stream_settle(stream);
}

struct observed {
	size_t connections, samples, packets;
	double ms[STREAMS * MESSAGES];
};

static void observe(const struct lab *lab, bool control, struct observed *seen)
{
	const struct segment *end = lab->capture + lab->captured;
	uint32_t sent_end[UINT16_MAX + 1] = {};

	*seen = (struct observed){};
	for (const struct stream *stream = lab->streams; stream; stream = stream->next)
		seen->connections += is_control(stream) == control;
	for (const struct segment *sent = lab->capture; sent < end; sent++) {
		const struct segment *ack = sent;

		if (sent->from != SENDER || !sent->length ||
		    is_control(lab->stream_of[sent->flow]) != control)
			continue;
		seen->packets++;
		assert_false(control && sent->is_copy);
		if (sent->seq + sent->length <= sent_end[sent->flow])
			continue;
		sent_end[sent->flow] = sent->seq + sent->length;
		while (ack->from == SENDER || ack->flow != sent->flow ||
		       ack->ack < sent->seq + sent->length)
			ack++;
		seen->ms[seen->samples++] = to_ms(ack->time - sent->time);
	}
}

/* The receivers are in the cgroup too, but have chosen their algorithm. */
static void assert_as_captured(struct lab_config config, const char *attach, double ack_loss)
{
	struct lab *lab = open_attached(config, attach);
	static struct observed seen;
	json_object *report;

	play_crowd(lab, 0.05, ack_loss);
	report = rtor_report("stats " CGROUP);
	for (int control = 0; control < 2; control++) {
		const char *group = names[control];
		double p50, p99;

		observe(lab, control, &seen);
		p50 = percentile(seen.ms, seen.samples, 50);
		p99 = seen.ms[seen.samples - 1 - seen.samples / 100];
		printf("# %s: p99 is %.1f ms on the wire and %.1f in the figures, of %zu\n", group,
		       p99, figure(report, group, "p99_us") / 1e3, seen.samples);
		assert_int_equal(figure(report, group, "connections"), seen.connections);
		assert_int_equal(figure(report, group, "samples"), seen.samples);
		assert_between(figure(report, group, "p50_us") / 1e3, 0.94 * p50, 1.06 * p50);
		assert_between(figure(report, group, "p99_us") / 1e3, 0.94 * p99, 1.06 * p99);

		/* What is sent after a connection's last ACK is not counted yet. */
		assert_between(figure(report, group, "packets"), seen.packets - STREAMS,
			       seen.packets);
	}
	if (!ack_loss)
		assert_string_equal(text_of(report, "verdict"), "better");
	json_object_put(report);
	close_attached(lab);
}

#define HALF(option) "attach " option " --share 50 " CGROUP
#define BY_ENGINE HALF("--algo rtor_thin")

static const struct lab_config usual = { .path = { 20, ACKS_PROMPT, .seed = 1 } };

static void both_groups_times_are_the_captures(void **state)
{
	assert_as_captured(usual, BY_ENGINE, 0);
}

static void so_they_are_with_loss_both_ways_and_with_a_hook(void **state)
{
	struct lab_config plain = usual;

	plain.ipv6 = plain.sender_accepts = true;
	plain.sysctl[1] = "tcp_timestamps=0";
	assert_as_captured(usual, BY_ENGINE, 0.05);
	assert_as_captured(plain, BY_ENGINE, 0.05);
	assert_as_captured(hooked(usual), HALF("--thin"), 0);
	assert_as_captured(hooked(usual), HALF("--thin"), 0.05);
	assert_as_captured(hooked(usual), HALF("--dup"), 0.05);
}

/* Handshakes are lost too, to a peer that rtor knows. */
static struct lab *play_alone(const char *attach)
{
	struct lab *lab = open_attached(hooked(usual), attach);
	struct stream *stream = stream_open(lab, ours("dup"));

	send_messages(stream, WARM_MESSAGES);
	stream_close(stream);
	lab_set_phase(lab);
	lab->captured = 0;
	lab->link.path.loss = lab->link.path.ack_loss = 0.15;
	for (int i = 0; i < 12; i++)
		send_messages(stream_open(lab, ""), 10);
	return lab;
}

static void the_control_group_is_stock_on_the_wire(void **state)
{
	struct lab *stock = play_alone(NULL), *control;

	while (stock->streams)
		stream_close(stock->streams);
	control = play_alone("attach --dup --share 0 " CGROUP);
	assert_true(count_resent(stock) > 10);
	assert_int_equal(control->captured, stock->captured);
	for (size_t i = 0; i < stock->captured; i++) {
		const struct segment *a = &stock->capture[i], *b = &control->capture[i];

		assert_true(a->from == b->from && a->flags == b->flags && a->length == b->length);
		assert_between(to_ms(b->time - control->capture->time) -
				       to_ms(a->time - stock->capture->time),
			       -1, 1);
	}
	lab_close(stock);
	close_attached(control);
}

static void observing_tells_the_loss_and_what_would_help(void **state)
{
	static const struct {
		double loss, ack_loss;
		const char *advice;
	} paths[] = { { 0.03, 0, "--dup" }, { 0, 0, "" }, { 0.2, 0, "" } };

	for (size_t i = 0; i < sizeof(paths) / sizeof(*paths); i++) {
		struct lab *lab = open_attached(usual, "attach --share 0 " CGROUP);
		double sent = 0, lost = 0;
		json_object *report;

		play_crowd(lab, paths[i].loss, paths[i].ack_loss);
		for (size_t j = 0; j < lab->captured; j++) {
			sent += !!lab->capture[j].length;
			lost += lab->capture[j].length && lab->capture[j].dropped;
		}
		report = rtor_report("stats " CGROUP);
		assert_between(
			json_object_get_double(json_object_object_get(report, "loss_percent")),
			90 * lost / sent, 110 * lost / sent);
		assert_string_equal(text_of(report, "likely_to_help"), paths[i].advice);
		assert_int_equal(figure(report, "with_rtor", "connections"), 0);
		json_object_put(report);
		close_attached(lab);
	}
}

static void a_large_write_is_timed_as_a_whole(void **state)
{
	struct lab *lab = open_attached(usual, "attach " CGROUP);
	struct stream *stream = stream_open(lab, "");
	const int64_t start = now_ns();
	json_object *report;
	double ms;

	stream_send(stream, SENDER, 60000);
	stream_settle(stream);
	ms = to_ms(now_ns() - start);
	stream_send(stream, SENDER, 2 * full_segment(stream) + 1);
	stream_settle(stream);
	report = rtor_report("stats " CGROUP);
	assert_int_equal(figure(report, "with_rtor", "large_writes/samples"), 1);
	assert_between(figure(report, "with_rtor", "large_writes/p50_us") / 1e3, 0.94 * ms,
		       1.06 * ms);
	assert_int_equal(figure(report, "with_rtor", "samples"), 3);
	assert_int_equal(figure(report, "with_rtor", "bytes"), stream->end[SENDER].queued);
	json_object_put(report);
	close_attached(lab);
}

int test_groups(void)
{
	const struct CMUnitTest tests[] = {
		wire_test(both_groups_times_are_the_captures),
		slow_test(so_they_are_with_loss_both_ways_and_with_a_hook),
		slow_test(the_control_group_is_stock_on_the_wire),
		slow_test(observing_tells_the_loss_and_what_would_help),
		slow_test(a_large_write_is_timed_as_a_whole),
	};

	return run_group("groups", tests);
}
