// SPDX-License-Identifier: GPL-2.0
/* The kfunc engine across paths, flights, options and algorithms. */
#include <math.h>

#include "wire.h"

static const char *const options[][3] = {
	{ NULL },
	{ "tcp_timestamps=0" },
	{ "tcp_sack=0" },
	{ "tcp_early_retrans=0" },
	{ "tcp_sack=0", "tcp_timestamps=0", "tcp_early_retrans=0" },
};

#define WITH_PROBES 2 /* the first so many */
#define OPTIONS 5

static int outstanding;

/* One segment arrives, and all that follow it are lost. Times the first of those. */
static uint32_t scene_tail(struct stream *stream)
{
	uint32_t first;

	warm_up(stream, 2);
	first = stream->end[SENDER].queued + full_segment(stream);
	for (int i = 0; i < outstanding; i++)
		link_drop(&stream->lab->link, first + i * full_segment(stream), 1);
	send_segments(stream, 1 + outstanding);
	stream_settle(stream);
	return first;
}

static void expect_rto_or_an_earlier_probe(struct trial trial, int option)
{
	const struct outcome *stock, *own;
	struct result result;
	double probe;

	for (int i = 0; i < 3; i++)
		trial.lab.sysctl[i] = options[option][i];
	result = compare(&trial);
	stock = &result.stock;
	own = &result.ours;
	probe = 2 * own->srtt + (outstanding > 1 ? 2 : 200);

	/*
	 * The last segment went before the first: the kernel's probe was earlier, and has stayed.
	 */
	if (option < WITH_PROBES && outstanding > 1 && own->first_of_any < own->resend) {
		double spread = jiffy_ms() + wheel_rounding(2 * own->srtt);

		assert_between(own->first_of_any, stock->first_of_any - spread,
			       stock->first_of_any + spread);
		assert_true(own->first_of_any <=
			    own->rto + 2 * jiffy_ms() + wheel_rounding(own->rto));
		assert_int_equal(result.counter[RTOR_FIRED], 0);
		return;
	}
	assert_at_rto(own);
	assert_true(stock->first_of_any >
		    trial.lab.path.rtt_ms +
			    (option < WITH_PROBES ? fmin(probe, own->rto) : own->rto) - 1);
}

static void from_1_to_600_ms_with_1_to_3_out_and_any_options(void **state)
{
	static const int rtts[] = { 1, 10, 50, 120, 250, 600 };

	for (int i = 0; i < 6 * 3 * OPTIONS; i++) {
		int path = i / (3 * OPTIONS), option = i % OPTIONS;

		/* The algorithms take turns, so that each meets every path, flight and option. */
		outstanding = 1 + i / OPTIONS
		% 3;
		expect_rto_or_an_earlier_probe(
			(struct trial){ scene_tail, .lab = AT(rtts[path], ACKS_PROMPT),
					.base = bases[(path + outstanding + option) % 3] },
			option);
	}
}

/* One round trip is less than a jiffy here, so it takes a delayed ACK to tell ours from stock. */
static void at_1_ms_with_a_delayed_ack(void **state)
{
	for (outstanding = 1; outstanding <= 3; outstanding++) {
		struct trial trial = { scene_tail, .lab = AT(1, 40),
				       .base = bases[outstanding - 1] };
		struct result result;

		trial.lab.sysctl[0] = "tcp_early_retrans=0";
		result = compare(&trial);
		assert_restarted(&result);
	}
}

static void both_sides_of_every_rrthresh_up_to_10(void **state)
{
	for (int rrthresh = 2; rrthresh <= 10; rrthresh++) {
		struct trial trial = { scene_tail, .lab = AT(100, ACKS_PROMPT) };
		struct result result;

		trial.lab.sysctl[0] = "tcp_early_retrans=0";
		outstanding = rrthresh - 1;
		rtor("set rrthresh %d", rrthresh);
		result = compare(&trial);
		assert_restarted(&result);

		rtor("set rrthresh %d", rrthresh - 1);
		result = compare(&trial);
		assert_as_stock(&result, RTOR_SKIP_TOO_MANY);
	}
}

int test_matrix(void)
{
	const struct CMUnitTest tests[] = {
		slow_test(from_1_to_600_ms_with_1_to_3_out_and_any_options),
		wire_test(at_1_ms_with_a_delayed_ack),
		wire_test(both_sides_of_every_rrthresh_up_to_10),
	};

	return engine_is_kfunc() ? run_group("matrix", tests) : 0;
}
