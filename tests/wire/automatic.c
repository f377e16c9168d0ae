// SPDX-License-Identifier: GPL-2.0
/* What a live connection gets from a command that comes after it. */
#include <netinet/in.h>
#include <stdio.h>

#include "wire.h"

static void assert_has(const struct stream *stream, const char *expected)
{
	char algo[16] = {};

	getsockopt(stream->end[SENDER].fd, IPPROTO_TCP, TCP_CONGESTION, algo,
		   &(socklen_t){ sizeof(algo) - 1 });
	assert_string_equal(algo, expected);
}

static double time_to_repair(struct stream *stream)
{
	send_messages(stream, 2 * WARM_MESSAGES);
	return time_to_resend(stream->lab, lose_message(stream, 1), 1);
}

static struct lab *open_attachable(const char *default_algo)
{
	static char setting[64];

	enter_cgroup();
	snprintf(setting, sizeof(setting), "tcp_congestion_control=%s", default_algo);
	return lab_open(&(struct lab_config){
		.path = { 20, ACKS_PROMPT }, .way_out = WAY_ETHERNET, .sysctl = { setting } });
}

static void thin_gives_it_held_copies_on_whatever_base(void **state)
{
	for (int i = 0; i < 3; i++) {
		struct lab *lab = open_attachable(bases[i]);
		struct stream *stream = stream_open(lab, "");

		assert_true(time_to_repair(stream) > 200);
		rtor_in(lab, "attach --thin " CGROUP);
		assert_has(stream, ours(i ? bases[i] : "thin"));
		assert_between(time_to_repair(stream), 20, 22);
		rtor_in(lab, "detach " CGROUP);
		lab_close(lab);
	}
}

static void dup_gives_it_twins_on_whatever_base(void **state)
{
	for (int i = 0; i < 3; i++) {
		struct lab *lab = open_attachable(bases[i]);
		struct stream *stream = stream_open(lab, "");

		rtor_in(lab, "attach --dup " CGROUP);
		time_to_repair(stream);
		assert_between(time_to_repair(stream), 1.5, 2.5);
		rtor_in(lab, "detach " CGROUP);
		lab_close(lab);
	}
}

static void one_that_is_hooked_late_resends_a_loss_once(void **state)
{
	const struct lab_config config = { .path = { 20, ACKS_PROMPT }, .way_out = WAY_ETHERNET };
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));

	send_messages(stream, 3 * WARM_MESSAGES);
	rtor_in(lab, "load --dev " LAB_DEVICE);
	lab->captured = 0;
	for (int loss = 0; loss < 3; loss++)
		assert_between(time_to_repair(stream), 20, 60);
	lab_run(lab, 500);
	assert_int_equal(count_resent(lab), 3);
	lab_close(lab);
}

static void an_unload_and_a_load_give_it_back_what_it_had(void **state)
{
	const struct lab_config config = hooked((struct lab_config)AT(20, ACKS_PROMPT));
	struct lab *lab = lab_open(&config);
	struct stream *stream = stream_open(lab, ours("thin"));

	assert_between(time_to_repair(stream), 20, 22);
	rtor_in(lab, "unload");
	assert_true(time_to_repair(stream) > 200);
	rtor_in(lab, "load --name $RTOR_NAME --engine $RTOR_ENGINE --dev " LAB_DEVICE);
	assert_between(time_to_repair(stream), 20, 22);
	lab_close(lab);
}

int test_automatic(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(thin_gives_it_held_copies_on_whatever_base),
		slow_test(dup_gives_it_twins_on_whatever_base),
		wire_test(one_that_is_hooked_late_resends_a_loss_once),
		slow_test(an_unload_and_a_load_give_it_back_what_it_had),
	};

	return run_group("automatic", tests);
}
