// SPDX-License-Identifier: GPL-2.0
#include "brake/rule.h"

#include "unit.h"

#define PEERS 100

struct host {
	__u64 peer[PEERS], device;
	__u64 now_ns;
};

static struct brake brake_of(struct host *host, unsigned int peer)
{
	return (struct brake){ &host->peer[peer], &host->device, host->now_ns };
}

static bool resend(struct host *host, unsigned int peer)
{
	const struct brake brake = brake_of(host, peer);
	const bool is_allowed = brake_allows(&brake, FOR_REPAIR);

	brake_on_loss(&brake, 1); /* ours, or else the kernel's */
	return is_allowed;
}

static void no_span_of_time_has_more_resends_than_were_paid_for(void **state)
{
	uint64_t seed = 1;

	for (int i = 0; i < CASES / 1000; i++) {
		struct host host = { .now_ns = random_next(&seed) >> 2 };
		const unsigned int peers = random_between(&seed, 1, PEERS);
		const double overdue = random_unit(&seed);
		double paid = peers == 1 ? PEER_LIMIT : DEVICE_LIMIT, resent = 0;

		for (int j = 0; j < 1000; j++) {
			const unsigned int peer = random_between(&seed, 0, peers - 1);
			const __u64 pause_ns = any_u32(&seed) / 64;
			struct brake brake;

			host.now_ns += pause_ns;
			paid += (double)pause_ns / TOKEN_NS;
			brake = brake_of(&host, peer);
			if (random_chance(&seed, overdue)) {
				resent += resend(&host, peer);
			} else {
				brake_on_delivery(&brake, 1);
				paid += 1.0 / PACKETS_PER_TOKEN;
			}
			assert_true(resent <= paid);
		}
	}
}

/* Of many packets in no time, the share at which the brake allows @purpose. */
static double share_allowed(double loss, enum purpose purpose)
{
	struct host host = { .now_ns = TOKEN_NS };
	const struct brake brake = brake_of(&host, 0);
	unsigned int allowed = 0;
	uint64_t seed = 2;

	for (int i = 0; i < CASES; i++) {
		allowed += brake_allows(&brake, purpose);
		brake_on_loss(&brake, random_chance(&seed, loss));
		brake_on_delivery(&brake, 1);
	}
	return (double)allowed / CASES;
}

static void random_loss_leaves_it_off_and_congestion_keeps_it_on(void **state)
{
	assert_true(share_allowed(0.05, FOR_PRECAUTION) > 0.9999);
	assert_true(share_allowed(0.1, FOR_REPAIR) > 0.99);
	assert_true(share_allowed(0.2, FOR_REPAIR) < 0.002);
}

static void a_dead_peer_or_a_queue_stops_nothing_for_the_others(void **state)
{
	struct host host = { .now_ns = TOKEN_NS };
	struct brake dead = brake_of(&host, 0), queued = brake_of(&host, 1),
		     other = brake_of(&host, 2);

	for (int i = 0; i < 1000; i++) {
		brake_on_loss(&dead, i);
		brake_on_queue(&queued);
	}
	assert_false(brake_allows(&dead, FOR_REPAIR));
	assert_false(brake_allows(&queued, FOR_PRECAUTION));
	assert_true(brake_allows(&queued, FOR_REPAIR));
	assert_true(brake_allows(&other, FOR_PRECAUTION));

	dead.now_ns += TOKEN_NS * 2 * PEER_LIMIT;
	assert_int_equal(debt_ns(dead.peer, dead.now_ns), 0);
}

static void a_delayed_ack_does_not_pass_for_a_queue(void **state)
{
	assert_false(meets_queue(false, 60000, 20000, false));
	assert_true(meets_queue(false, 60000, 20000, true));
	assert_true(meets_queue(true, 60000, 20000, false));
	assert_false(meets_queue(true, 20000 + QUEUE_US, 20000, false));
	assert_false(meets_queue(true, ~0U, ~0U, true));
}

int test_brake(void)
{
	const struct CMUnitTest tests[] = {
		cmocka_unit_test(no_span_of_time_has_more_resends_than_were_paid_for),
		cmocka_unit_test(random_loss_leaves_it_off_and_congestion_keeps_it_on),
		cmocka_unit_test(a_dead_peer_or_a_queue_stops_nothing_for_the_others),
		cmocka_unit_test(a_delayed_ack_does_not_pass_for_a_queue),
	};

	return cmocka_run_group_tests_name("brake", tests, NULL, NULL);
}
