// SPDX-License-Identifier: GPL-2.0
/* Sections 6.1 and 6.3 of Petlund et al., with the kernel's SCTP. */
#include <err.h>
#include <stdio.h>

#include "bench.h"
#include "lab/assoc.h"

#define PLAYERS 16
#define GAP (250 * MS)
#define SIZE 100

/* One message in 8,000 is lost three times, so this takes many more than a TCP cell. */
#define MORE_MESSAGES 16

#define FAIRNESS_SECONDS 300
#define MAX_THIN 100
#define BACKLOG 100

static const struct variant {
	const char *name;
	bool restart, floor, linear, first_sign;
} variants[] = {
	{ "stock" },
	{ "restart", .restart = true },
	{ "minimum RTO", .floor = true },
	{ "linear", .linear = true },
	{ "first gap", .first_sign = true },
	{ "all", true, true, true, true }, /* last, as it leaves the settings at their defaults */
};

static struct assoc_config use(const struct variant *variant)
{
	set_for_sctp(RTOR_KEY_THIN_FLOOR, variant->floor);
	set_for_sctp(RTOR_KEY_THIN_LINEAR, variant->linear);
	set_for_sctp(RTOR_KEY_THIN_FIRST_SIGN, variant->first_sign);
	return (struct assoc_config){ variant->restart,
				      variant->floor || variant->linear || variant->first_sign };
}

struct record {
	int64_t written;
	double latency;
	int losses; /* before a copy first got through */
	bool through;
};

struct player {
	struct assoc *assoc;
	struct route_state route;
	struct record *record;
};

static void carry(struct packet *packet, void *context)
{
	const struct segment *segment = &packet->segment;
	struct player *player = context, *end = player + PLAYERS;

	while (player < end && !(player->assoc && player->assoc->flow == segment->flow))
		player++;
	if (player == end)
		return;
	route_carry(&player->route, packet);
	for (uint32_t i = segment->seq; i != segment->seq + segment->length; i++) {
		if (!segment_carries(segment, i) || player->record[i].through)
			continue;
		player->record[i].losses += segment->dropped;
		player->record[i].through = !segment->dropped;
	}
}

static void on_message(struct assoc *assoc)
{
	struct record *record = &((struct player *)assoc->context)->record[assoc->received - 1];

	record->latency = to_ms(now_ns() - record->written);
}

/* Of the messages that were lost so many times, or with -1 of all. */
static void print_group(const struct record *records, size_t total, int losses)
{
	double *latency = calloc(total, sizeof(double));
	size_t count = 0;

	if (!latency)
		err(1, "allocate");
	for (size_t i = 0; i < total; i++)
		if (losses < 0 || records[i].losses == losses)
			latency[count++] = records[i].latency;
	if (count) {
		printf(",%zu,%.1f", count, sort_for_mean(latency, count));
		print_quantile(latency, count, 0.99);
		printf(",%.1f", latency[count - 1]);
	} else {
		printf(",0,,,,,");
	}
	free(latency);
}

static void play(const struct variant *variant, bool prompt, size_t each)
{
	const struct cell cell = { "paper", 100, 5 };
	struct record *records = calloc(PLAYERS * each, sizeof(*records));
	struct player players[PLAYERS] = {};
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { cell.rtt_ms, .script = carry, .context = players }, .no_capture = true });
	struct assoc_config config = use(variant);
	struct tally tally = {};
	int64_t start;

	if (!records)
		err(1, "allocate");
	config.prompt = prompt;
	for (size_t i = 0; i < PLAYERS; i++) {
		players[i] =
			(struct player){ assoc_open(lab, &config), .record = records + i * each };
		players[i].assoc->on_message = on_message;
		players[i].assoc->context = &players[i];
		route_start(&players[i].route, &cell, &tally, i + 1);
	}

	/* Every contender starts at the same point of the timer wheel's turn, and is rounded alike.
	 */
	start = (now_ns() / LONG_WHEEL_SLOT + 1) * LONG_WHEEL_SLOT;
	for (size_t turn = 0; turn < PLAYERS * each; turn++) {
		struct player *player = &players[turn % PLAYERS];

		lab_run_until(lab, start + (int64_t)turn * GAP / PLAYERS);
		player->record[turn / PLAYERS].written = now_ns();
		assoc_send(player->assoc, SIZE, 1);
	}
	for (size_t i = 0; i < PLAYERS; i++)
		assoc_settle(players[i].assoc);

	printf("sctp_latency,%s,%s,%.2f,%.2f", prompt ? "prompt" : "delayed", variant->name,
	       100.0 * (double)tally.needless / (double)tally.segments,
	       100.0 * (double)tally.resent_bytes / (double)tally.bytes);
	for (int losses = -1; losses <= 3; losses += losses < 0 ? 2 : 1)
		print_group(records, PLAYERS * each, losses);
	putchar('\n');

	for (size_t i = 0; i < PLAYERS; i++) {
		assoc_close(players[i].assoc);
		free(players[i].route.tries);
	}
	lab_close(lab);
	free(records);
}

void run_sctp_latency(size_t messages)
{
	for (int prompt = 1; prompt >= 0; prompt--)
		for (size_t i = 0; i < COUNT(variants); i++)
			play(&variants[i], prompt,
			     (prompt ? MORE_MESSAGES : 4) * messages / PLAYERS);
}

/* With no thin associations, the variant's one is greedy. Returns the other's kbit/s. */
static double greedy_rate(const struct variant *variant, int thin_count)
{
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { 100, .rate_mbit = 1, .queue_ms = 200 }, .no_capture = true });
	struct assoc *greedy = assoc_open(lab, &(struct assoc_config){}), *ours[MAX_THIN];
	const struct assoc_config config = use(variant);
	int count = thin_count ?: 1;
	int64_t start, due;
	uint64_t seed = 1;
	double rate;

	for (int i = 0; i < count; i++)
		ours[i] = assoc_open(lab, &config);
	start = due = now_ns();
	for (int turn = 0; due < start + FAIRNESS_SECONDS * SECOND; turn++) {
		while (greedy->sent - greedy->received < BACKLOG && assoc_offer(greedy, 1452))
			;
		while (!thin_count && ours[0]->sent - ours[0]->received < BACKLOG &&
		       assoc_offer(ours[0], 1452))
			;
		if (thin_count)
			assoc_offer(ours[turn % count], SIZE);
		due += (int64_t)random_between(&seed, GAP / count / 2, 3 * GAP / count / 2);
		lab_run_until(lab, due);
	}
	rate = 8 * (double)greedy->received_bytes / to_ms(now_ns() - start);

	for (int i = 0; i < count; i++)
		assoc_close(ours[i]);
	assoc_close(greedy);
	lab_close(lab);
	return rate;
}

void run_sctp_fairness(size_t messages)
{
	for (size_t i = 0; i < COUNT(variants); i += COUNT(variants) - 1) {
		double one = greedy_rate(&variants[i], 1),
		       many = greedy_rate(&variants[i], MAX_THIN);

		printf("sctp_fairness,%s,%.1f,%.1f,%.1f\n", variants[i].name, one, many,
		       greedy_rate(&variants[i], 0));
	}
}
