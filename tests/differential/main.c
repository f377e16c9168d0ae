// SPDX-License-Identifier: GPL-2.0
/*
 * differential PROTOCOL FIRST_SEED COUNT [VARIANTS]
 *
 * Plays made-up applications on lossless paths, with stock Linux and with each variant of rtor
 * whose name matches the pattern. Ours must be neither slower nor, unless redundancy is its
 * purpose, more wasteful. A failure is printed with its seed, and the first also with its script,
 * cut down to the steps that it needs. PROTOCOL is tcp, sctp, or hazards for TCP on misleading
 * paths.
 */
#include <err.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "lab/sorted.h"
#include "play.h"
#include "wire/wire.h"

#define SLOWER_AT_MOST 1.05
#define SLOWER_WITH_HAZARD 1.1
#define MORE_PACKETS_AT_MOST 1.02

/*
 * The kernel has randomness of its own, BBR's above all. So after a fault both sides play again, 3
 * times in all and then so many, and their medians decide.
 */
#define PLAYS 7

/*
 * A microsecond can decide how the receiver grows its window, and so how many ACKs it sends, with
 * any sender. So that replays do not all fall on one such edge, each pair of them has a path this
 * much longer.
 */
#define DETOUR_MS 0.005

#define SHRINKING_TRIES 60
#define MAX_VARIANTS 16

/* A needless resend, its DSACK, and the quick ACKs with which Linux follows that. */
#define PACKETS_PER_RESEND 18

/* What it takes to find out that a peer has begun to delay its ACKs, and by how much. */
#define RESENDS_TO_LEARN 4

/* Over all seeds, with no packet excused. */
static struct total {
	unsigned long ours, stock;
} totals[MAX_VARIANTS];

struct match {
	const struct player *player;
	const struct variant *variant;
	struct record first_of_stock;
	struct record stock, ours; /* the medians of as many plays each */
	char fault[128];
};

static int by_packets(const void *a, const void *b)
{
	return (int)(((const struct record *)a)->packets - ((const struct record *)b)->packets);
}

/* Each step's median latency, with the counts of the play that sent the median of packets. */
static void take_median(struct record *median, struct record *plays, size_t count)
{
	qsort(plays, count, sizeof(*plays), by_packets);
	*median = plays[count / 2];
	for (size_t i = 0; i < MAX_STEPS; i++) {
		double latency_ms[PLAYS];

		for (size_t play = 0; play < count; play++)
			latency_ms[play] = plays[play].latency_ms[i];
		median->latency_ms[i] = percentile(latency_ms, count, 50);
	}
}

static unsigned int excess(unsigned int ours, unsigned int stock)
{
	return ours > stock ? ours - stock : 0;
}

/*
 * The two cases in docs/side-effects.md that cost packets without loss: an ACK that is slower than
 * the learned wait draws a resend, and the bpf engine's lowered RTO makes its own ACKs quicker.
 */
static unsigned int excused(const struct match *match)
{
	unsigned int resent = excess(match->ours.resent, match->stock.resent);
	bool lowers_rto = !engine_is_kfunc() && !match->variant->copies;

	if (!match->variant->resends_early)
		return 0;
	if (!lowers_rto && resent > RESENDS_TO_LEARN + match->ours.segments / 100)
		return 0;
	return resent * PACKETS_PER_RESEND +
	       (lowers_rto ? excess(match->ours.acks, match->stock.acks) : 0);
}

/* Chance decides which small message a hazard hits, and how many packets that costs. */
static bool large_writes_are_slower(struct match *match, const struct script *script)
{
	double ours = 0, stock = 0;

	for (size_t i = 0; i < script->steps; i++) {
		ours += script->step[i].value > MTU ? match->ours.latency_ms[i] : 0;
		stock += script->step[i].value > MTU ? match->stock.latency_ms[i] : 0;
	}
	return ours > SLOWER_WITH_HAZARD * stock &&
	       snprintf(match->fault, sizeof(match->fault),
			"the large writes took %.1f ms against %.1f", ours, stock);
}

static bool find_fault(struct match *match, const struct script *script)
{
	const struct record *stock = &match->stock, *ours = &match->ours;

	/*
	 * A twin is acknowledged at once. To a peer that acknowledges every second segment, that
	 * changes which one of a later burst is left to wait, for better or for worse.
	 */
	const int shifted_ms =
		match->variant->redundant && script->ack_delay_ms > 0 ? script->ack_delay_ms : 0;

	if (script->hazard)
		return large_writes_are_slower(match, script);
	for (size_t i = 0; i < script->steps; i++)
		if (ours->latency_ms[i] >
		    SLOWER_AT_MOST * stock->latency_ms[i] + jiffy_ms() + shifted_ms)
			return snprintf(
				match->fault, sizeof(match->fault),
				"step %zu, a write of %u bytes, took %.1f ms against %.1f; resent %u against %u",
				i + 1, script->step[i].value, ours->latency_ms[i],
				stock->latency_ms[i], ours->resent, stock->resent);
	if (match->variant->redundant)
		return ours->segments > 2 * stock->segments + RESENDS_TO_LEARN &&
		       snprintf(match->fault, sizeof(match->fault), "%u segments against %u",
				ours->segments, stock->segments);
	return ours->packets > MORE_PACKETS_AT_MOST * stock->packets + excused(match) &&
	       snprintf(match->fault, sizeof(match->fault),
			"%u packets against %u; resent %u against %u", ours->packets,
			stock->packets, ours->resent, stock->resent);
}

/* With match->first_of_stock played already. */
static bool fails(struct match *match, const struct script *script)
{
	static struct record stock[PLAYS], ours[PLAYS];
	static struct script longer;
	size_t played = 1;

	longer = *script;
	stock[0] = match->first_of_stock;
	play(match->player, match->variant->ours, script, &ours[0]);
	for (size_t count = 1; count <= PLAYS; count = 2 * count + 1) {
		for (; played < count; played++) {
			longer.rtt_ms += DETOUR_MS;
			play(match->player, match->variant->stock, &longer, &stock[played]);
			play(match->player, match->variant->ours, &longer, &ours[played]);
		}
		take_median(&match->stock, stock, count);
		take_median(&match->ours, ours, count);
		if (!find_fault(match, script))
			return false;
	}
	return true;
}

/* Takes out ever shorter runs of steps, for as long as it still fails. */
static void print_shortened(struct match match, struct script script)
{
	static struct script shorter;
	static struct match trial;
	int tries = SHRINKING_TRIES;

	for (size_t run = script.steps / 2; run; run /= 2) {
		for (size_t end = script.steps; end >= run && tries; end -= run, tries--) {
			shorter = script;
			trial = match;
			script_remove(&shorter, end - run, run);
			play(trial.player, trial.variant->stock, &shorter, &trial.first_of_stock);
			if (fails(&trial, &shorter)) {
				script = shorter;
				match = trial;
			}
		}
	}
	script_print(&script);
	printf("# %s\n", match.fault);
}

static bool passes(const struct player *player, uint64_t seed, const char *pattern)
{
	static struct script script;
	static struct match match;
	static bool shortened_one;
	const char *stock = "";
	bool passed = true;

	player->generate(&script, seed);
	match.player = player;
	for (match.variant = player->variants; match.variant->ours; match.variant++) {
		struct total *total = &totals[match.variant - player->variants];
		bool failed;

		if (fnmatch(pattern, match.variant->ours, FNM_EXTMATCH))
			continue;
		if (strcmp(stock, match.variant->stock) != 0)
			play(player, stock = match.variant->stock, &script, &match.first_of_stock);
		failed = fails(&match, &script);
		total->ours += match.ours.packets;
		total->stock += match.stock.packets;
		if (!failed)
			continue;
		printf("# seed %lu, %s beside %s: %s\n", seed, match.variant->ours, stock,
		       match.fault);
		if (!shortened_one && !script.hazard)
			print_shortened(match, script);
		shortened_one = true;
		passed = false;
	}
	return passed;
}

static void judge_totals(const struct player *player)
{
	for (size_t i = 0; player->variants[i].ours; i++) {
		double ratio =
			totals[i].stock ? (double)totals[i].ours / (double)totals[i].stock : 0;

		if (ratio && !player->variants[i].redundant)
			printf("# %lu packets against %lu, or %.4f\n%s - %s sends at most 2%% more in all\n",
			       totals[i].ours, totals[i].stock, ratio,
			       ratio > MORE_PACKETS_AT_MOST ? "not ok" : "ok",
			       player->variants[i].ours);
	}
}

int main(int argc, char **argv)
{
	const struct player *player = NULL;
	uint64_t first, count;

	if (argc > 3 && !strcmp(argv[1], "tcp"))
		player = &tcp_player;
	if (argc > 3 && !strcmp(argv[1], "sctp"))
		player = &sctp_player;
	if (argc > 3 && !strcmp(argv[1], "hazards"))
		player = &hazard_player;
	if (!player)
		errx(2, "usage: differential tcp|sctp|hazards FIRST_SEED COUNT [VARIANTS]");
	if (!getenv("RTOR_NAME") || !clock_is_virtual())
		errx(2, "run this under scripts/vm and scripts/sandbox");
	setlinebuf(stdout);
	first = strtoull(argv[2], NULL, 10);
	count = strtoull(argv[3], NULL, 10);
	for (uint64_t seed = first; seed < first + count; seed++)
		printf("%s - %s is no worse than stock for seed %lu\n",
		       passes(player, seed, argc > 4 ? argv[4] : "*") ? "ok" : "not ok", argv[1],
		       seed);
	if (player != &hazard_player)
		judge_totals(player);
	return 0;
}
