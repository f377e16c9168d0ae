// SPDX-License-Identifier: GPL-2.0
/* Which crowds there are: those that have done harm, and one for every seed. */
#include <math.h>

#include "crowd.h"
#include "lab/random.h"

/* 50 streams at 30 a second on a link two thirds full, whose queue holds 20 ms. */
#define OFFICE 50, 30, .rtt_ms = 40, .room = 45, .load = 0.67
#define SHRINKS .warm_ms = 2000, .measured_ms = 4000, .step_load = 1.25, .step_ms = 4000

/* Eight streams at 50 a second need half of 1 Mbit/s. */
#define FAST_STREAMS \
	8, 50, .has_greedy_flow = true, .load = 0.486, .warm_ms = 5000, .measured_ms = 60000

/* 20 streams of three segments, 10 a second. The queue holds 40 ms at two thirds full. */
#define REPLIES 20, 10, .bytes = 3900, .rtt_ms = 30, .room = 12

const struct crowd known_crowds[] = {
	{ "storm", 100, 20, .rtt_ms = 0.3, .room = 1000, .load = 0.6, .warm_ms = 1500,
	  .measured_ms = 1000, .stall_ms = 10 },
	{ "long-storm", 100, 20, 100, .rtt_ms = 0.3, .room = 1000, .load = 0.6, .warm_ms = 2500,
	  .measured_ms = 1000, .stall_ms = 60 },
	{ "shrinks", OFFICE, SHRINKS },
	{ "shrinks-codel", OFFICE, SHRINKS, .bottleneck = FQ_CODEL },
	{ "shrinks-policer", OFFICE, SHRINKS, .bottleneck = BYTE_POLICER },
	{ "start", OFFICE, .measured_ms = 2000 },
	{ "lossy", OFFICE, .loss = 0.005, .measured_ms = 10000 },
	{ "lossy-policer", OFFICE, .loss = 0.02, .measured_ms = 10000, .bottleneck = BYTE_POLICER },
	{ "fan-out", 100, 10, 100, .fans_out = true, .rtt_ms = 20, .room = 150, .load = 0.1,
	  .measured_ms = 3000 },
	{ "packet-policer", 40, 30, .rtt_ms = 2, .bottleneck = PACKET_POLICER, .room = 20,
	  .load = 0.67, .warm_ms = 1500, .measured_ms = 2000, .step_load = 2, .step_ms = 1000 },
	{ "heirs", OFFICE, .reconnects = true, .loss = 0.002, .warm_ms = 3000, .measured_ms = 1000,
	  .stall_ms = 300 },
	{ "nat", 10, 5, .behind_nat = true, .rtt_ms = 20, .room = 100, .load = 0.1, .warm_ms = 6000,
	  .measured_ms = 1000, .stall_ms = 100 },
	{ "greedy-deep", FAST_STREAMS, .rtt_ms = 100, .room = 164 },
	{ "greedy-shallow", FAST_STREAMS, .rtt_ms = 250, .room = 41 },
	{ "replies-shrink", REPLIES, .load = 0.4, .loss = 0.01, SHRINKS },
	{ "replies-lossy", REPLIES, .load = 0.67, .loss = 0.01, .measured_ms = 10000 },
	{ "replies-policer", REPLIES, .load = 0.67, .loss = 0.01, .measured_ms = 10000,
	  .bottleneck = BYTE_POLICER },
	{ "replies-codel", REPLIES, .load = 0.9, .loss = 0.002, .measured_ms = 10000,
	  .bottleneck = FQ_CODEL },
	{ "replies-greedy", REPLIES, .load = 0.4, .has_greedy_flow = true, .warm_ms = 3000,
	  .measured_ms = 20000 },
	{},
};

/* The guest has one processor for all three machines, and a test has little time. */
#define MOST_A_SECOND 1200

static double log_between(uint64_t *random, double low, double high)
{
	return low * pow(high / low, random_unit(random));
}

static double any_load(uint64_t *random)
{
	return 0.3 + random_unit(random);
}

struct crowd crowd_from_seed(uint64_t seed)
{
	uint64_t random = mix(seed);
	struct crowd crowd = { .name = "seeded" };
	unsigned int a_second;

	crowd.streams = (unsigned int)log_between(&random, 1, MAX_STREAMS + 1);
	crowd.per_second = (unsigned int)log_between(
		&random, 4, fmin(60, (double)MOST_A_SECOND / crowd.streams));
	a_second = crowd.streams * crowd.per_second;
	crowd.peers = random_chance(&random, 0.5) ? random_between(&random, 1, PEER_ADDRESSES) : 0;
	crowd.fans_out = random_chance(&random, 0.2);
	crowd.behind_nat = random_chance(&random, 0.25);
	crowd.rtt_ms = log_between(&random, 0.3, 150);
	crowd.loss = random_chance(&random, 0.3) ? log_between(&random, 0.002, 0.05) : 0;
	crowd.bottleneck = random_between(&random, 0, BOTTLENECKS - 1);
	crowd.load = any_load(&random);
	crowd.room = (unsigned int)fmax(10, a_second * log_between(&random, 0.01, 0.3));

	/* Long enough to learn the path, and then for a few thousand messages. */
	if (random_chance(&random, 0.75))
		crowd.warm_ms = (unsigned int)fmin(30000.0 / crowd.per_second, 3e6 / a_second);
	crowd.measured_ms = 1000 * (unsigned int)fmin(MAX_SECONDS, fmax(3, 2000.0 / a_second));
	if (crowd.behind_nat || random_chance(&random, 0.5))
		crowd.stall_ms = (unsigned int)log_between(&random, 5, 400);
	if (random_chance(&random, 0.5)) {
		crowd.step_load = any_load(&random);
		crowd.step_ms = 1000 * random_between(&random, 1, crowd.measured_ms / 1000);
	}
	return crowd;
}

void crowd_print(const struct crowd *crowd)
{
	static const char *const names[] = { "FIFO", "fq_codel", "byte policer", "packet policer" };

	printf("# %u streams at %u a second%s to %u peers%s, RTT %.1f ms, %.1f%% loss; %s of %u at %.0f%%",
	       crowd->streams, crowd->per_second, crowd->fans_out ? " in step" : "",
	       crowd->peers ?: 1, crowd->behind_nat ? " through NAT" : "", crowd->rtt_ms,
	       100 * crowd->loss, names[crowd->bottleneck], crowd->room, 100 * crowd->load);
	if (crowd->step_ms)
		printf(", at %.0f%% for %u ms", 100 * crowd->step_load, crowd->step_ms);
	printf("; a stall of %u ms; %u ms after %u\n", crowd->stall_ms, crowd->measured_ms,
	       crowd->warm_ms);
}
