// SPDX-License-Identifier: GPL-2.0
#include "sctp/windows.h"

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
		__u32 size = random_between(&seed, 1, 240), wire = (size + 16 + 3) & ~3U;
		struct congestion full = { random_between(&seed, 1500, 100000), ~0U, 1500 };
		__u32 chunks = random_between(&seed, 0, full.cwnd / wire);

		while (!is_full(full.cwnd, chunks * size, weigh(chunks * size, chunks, 16)) ||
		       fits_last_packet(chunks * wire, wire, 1468))
			chunks++;
		assert_in_range(chunks * wire, full.cwnd, full.cwnd + 1468);
		assert_int_equal(chunks % (1468 / wire), 0); /* the last packet is full too */

		/* And then either the kernel or we open it. */
		full.flight = chunks * size;
		assert_true((full.flight >= full.cwnd) !=
			    !!growth_owed(&full, 100, weigh(full.flight, chunks, 16)).bytes);
	}
}

static void large_messages_weigh_what_the_kernel_says(void **state)
{
	for (__u32 size = 19 * NEGLIGIBLE_HEADERS; size < 1500; size++)
		assert_false(is_full(10 * size + 1, 10 * size, weigh(10 * size, 10, 16)));
}

int test_sctp_windows(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(what_a_window_invites_fits_the_memory),
		cmocka_unit_test(a_flush_stops_where_the_wire_is_full),
		cmocka_unit_test(large_messages_weigh_what_the_kernel_says),
	};

	return cmocka_run_group_tests_name("sctp_windows", tests, NULL, NULL);
}
