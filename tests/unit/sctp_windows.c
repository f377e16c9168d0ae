// SPDX-License-Identifier: GPL-2.0
#include "bpf/policy/sctp_windows.h"

#include "unit.h"

static void what_a_window_invites_fits_the_memory(void **state)
{
	uint64_t seed = 12;

	for (int i = 0; i < CASES; i++) {
		uint64_t size = random_between(&seed, 1, 1499), cost = size + 232;
		struct backlog backlog = { random_between(&seed, 2304, 1 << 26), .overhead = 232 };
		__u32 window = any_u32(&seed);
		struct offer offer;

		backlog.messages = random_between(&seed, 1, backlog.capacity / cost + 1);
		backlog.used = backlog.messages * cost;
		offer = true_window(&backlog, window, 1500);
		assert_true(offer.window <= window);
		assert_true(!offer.window ||
			    backlog.used + offer.window / size * cost <= backlog.capacity);

		/* A shut window must not wait for more reading than there is to do. */
		if (!offer.window && window >= 1500)
			assert_in_range(offer.update_after, 1, backlog.messages * size);
	}
}

static void a_flush_stops_where_the_wire_is_full(void **state)
{
	uint64_t seed = 13;

	for (int i = 0; i < CASES / 10; i++) {
		struct weight weight = weigh(random_between(&seed, 1, 1452), 16);
		__u32 cwnd = random_between(&seed, 1500, 100000);
		__u32 chunks = random_between(&seed, 0, cwnd / weight.wire);
		__u32 limit = flight_limit(cwnd, chunks * weight.payload, weight, weight, 1468);
		struct congestion full = { cwnd, ~0U, 1500 };

		while (chunks * weight.payload < limit)
			chunks++;
		assert_in_range(chunks * weight.wire, cwnd, cwnd + 1468);

		/* And then either the kernel or we open it. */
		full.flight = chunks * weight.payload;
		assert_true((full.flight >= cwnd) != !!growth_owed(&full, 100, weight).bytes);
	}
}

int test_small(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_a_window_invites_fits_the_memory),
		cmocka_unit_test(a_flush_stops_where_the_wire_is_full),
	};

	return cmocka_run_group_tests_name("small", tests, NULL, NULL);
}
