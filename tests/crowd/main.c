// SPDX-License-Identifier: GPL-2.0
/*
 * crowds SENDERS CROWD...
 *
 * The differential test for a shared network. Plays each crowd with stock Linux and with each
 * sender that matches the pattern; ours must be no worse. A crowd is a pattern for the names of the
 * known ones, a seed, or a range of seeds such as 1-20.
 */
#include <err.h>
#include <fnmatch.h>
#include <math.h>
#include <string.h>

#include "crowd.h"
#include "lab/sorted.h"

#define LEAST_GOODPUT 0.95
#define SLOWER_AT_MOST 1.2
#define MORE_PACKETS_AT_MOST 1.5

/* A ratio says little of a handful of packets. */
#define FEW_PACKETS 16

/* Congestion is chaotic. So after a fault both sides play again, and their medians decide. */
#define PLAYS 7

static const struct contest {
	const char *ours, *stock;
} contests[] = {
	{ "thin", "cubic" },
	{ "thin+copies", "cubic" },
	{ "dup+copies", "cubic" },
	{ "sctp+thin", "sctp" },
};

struct plays {
	const char *sender;
	unsigned int count;
	struct figures figures[PLAYS];
};

static struct figures median_of(struct plays *plays, unsigned int count, const struct crowd *crowd)
{
	struct figures median;

	for (; plays->count < count; plays->count++)
		plays->figures[plays->count] = crowd_play(crowd, plays->sender, plays->count);
	for (size_t i = 0; i < sizeof(median) / sizeof(double); i++) {
		double values[PLAYS];

		for (unsigned int play = 0; play < count; play++)
			values[play] = ((const double *)&plays->figures[play])[i];
		((double *)&median)[i] = percentile(values, count, 50);
	}
	return median;
}

/* Redundancy is for random loss, on a link that has room. */
static bool may_send_more(const struct crowd *crowd, unsigned int second)
{
	return crowd->loss > 0 &&
	       (1000 * second < crowd->step_ms ? crowd->step_load : crowd->load) < 1;
}

/* The highest ratio of any second. */
static double more_packets(const struct crowd *crowd, const struct figures *ours,
			   const struct figures *stock)
{
	double most = 0;

	for (unsigned int second = 0; second < crowd->measured_ms / 1000; second++)
		if (!may_send_more(crowd, second))
			most = fmax(most,
				    ours->packets[second] / (stock->packets[second] + FEW_PACKETS));
	return most;
}

static const char *fault_of(const struct crowd *crowd, const struct figures *ours,
			    const struct figures *stock)
{
	const double slack_ms = fmax(crowd->rtt_ms, crowd->stall_ms);

	if (ours->broken > stock->broken)
		return "broken connections";
	if (ours->goodput_kbit < LEAST_GOODPUT * stock->goodput_kbit)
		return "goodput";
	if (ours->p50_ms > SLOWER_AT_MOST * stock->p50_ms + slack_ms)
		return "p50";
	if (ours->p99_ms > SLOWER_AT_MOST * stock->p99_ms + slack_ms)
		return "p99";
	if (more_packets(crowd, ours, stock) > MORE_PACKETS_AT_MOST)
		return "packets";
	if (ours->greedy_kbit < LEAST_GOODPUT * stock->greedy_kbit)
		return "the greedy flow";
	return NULL;
}

static void judge(const struct crowd *crowd, const char *name, const char *sender,
		  struct plays *stock_plays)
{
	const unsigned int most = strtoul(getenv("PLAYS") ?: "0", NULL, 10);
	static struct plays our_plays;
	struct figures ours, stock;
	const char *fault = "";

	our_plays = (struct plays){ sender };
	for (unsigned int count = most ?: 1; fault && count <= (most ?: PLAYS);
	     count = 2 * count + 1) {
		stock = median_of(stock_plays, count, crowd);
		ours = median_of(&our_plays, count, crowd);
		fault = fault_of(crowd, &ours, &stock);
	}
	printf("# medians of %u: p50 %.1f/%.1f ms, p99 %.1f/%.1f ms, goodput %.0f/%.0f kbit/s, "
	       "greedy %.0f/%.0f kbit/s, broken %.0f/%.0f, packets %.2f%s%s\n",
	       our_plays.count, ours.p50_ms, stock.p50_ms, ours.p99_ms, stock.p99_ms,
	       ours.goodput_kbit, stock.goodput_kbit, ours.greedy_kbit, stock.greedy_kbit,
	       ours.broken, stock.broken, more_packets(crowd, &ours, &stock),
	       fault ? "; worse in " : "", fault ?: "");
	printf("%s - %s is no worse than %s in crowd %s\n", fault ? "not ok" : "ok", sender,
	       stock_plays->sender, name);
}

static void judge_all(const struct crowd *crowd, const char *name, const char *senders)
{
	static struct plays stock;

	crowd_print(crowd);
	stock.sender = "";
	for (size_t i = 0; i < sizeof(contests) / sizeof(*contests); i++) {
		if (fnmatch(senders, contests[i].ours, FNM_EXTMATCH))
			continue;
		if (strcmp(stock.sender, contests[i].stock) != 0)
			stock = (struct plays){ contests[i].stock };
		judge(crowd, name, contests[i].ours, &stock);
	}
}

int main(int argc, char **argv)
{
	if (argc < 3)
		errx(2, "usage: crowds SENDERS CROWD...");
	if (!getenv("RTOR_NAME") || !clock_is_virtual())
		errx(2, "run this under scripts/vm and scripts/sandbox");
	setlinebuf(stdout);
	for (char **wanted = argv + 2; *wanted; wanted++) {
		char *rest, name[24];
		const unsigned long first = strtoul(*wanted, &rest, 10);
		const unsigned long last = *rest == '-' ? strtoul(rest + 1, NULL, 10) : first;

		for (unsigned long seed = first; rest != *wanted && seed <= last; seed++) {
			const struct crowd crowd = crowd_from_seed(seed);

			snprintf(name, sizeof(name), "%lu", seed);
			judge_all(&crowd, name, argv[1]);
		}
		for (const struct crowd *crowd = known_crowds; crowd->name; crowd++)
			if (!fnmatch(*wanted, crowd->name, FNM_EXTMATCH))
				judge_all(crowd, crowd->name, argv[1]);
	}
	return 0;
}
