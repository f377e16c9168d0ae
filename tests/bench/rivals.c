// SPDX-License-Identifier: GPL-2.0
/* rtor_dup beside what people use instead: latency, and the bytes and packets that it takes. */
#include <err.h>
#include <fnmatch.h>
#include <stdio.h>

#include "bench.h"
#include "relay.h"

#define PLAYERS 4

/* For handshakes, and for a relay's program to be read from the host. Nothing is lost meanwhile. */
#define SETTLING_MS 5000

static const struct cell cells[] = {
	{ "paper", 100, 1 },
	{ "paper", 100, 5 },
	{ "twenty", 60, 1 },
	{ "twenty", 60, 3 },
	{ "twenty", 60, 5 },
	{ "fifty", 100, 1 },
	{ "fifty", 100, 2 },
	{ "fifty", 100, 5 },
	{ "paper", 100, 5, .weather = BURSTY },
	{ "twenty", 60, 5, .weather = BURSTY },
	{ "fifty", 100, 5, .weather = BURSTY },
	{ "twenty", 60, 5, .weather = LOST_ACKS },
	{ "twenty", 60, 5, 40, .receiver = WINDOWS },
	{ "twenty", 2, 5 },
	{ "twenty", 60, 5, .two_way = true },
	{ "fifty", 100, 5, .two_way = true },
	{ "fifty", 250, 2 },
	{ "twenty", 60, 15 },
	{ "fifty", 100, 0 },
};

static const struct rival {
	struct contender tcp;
	const char *command; /* for the sender's namespace */
	const char *relay;
} rivals[] = {
	{ { "cubic", "cubic" } },
	{ { "rtor_thin/copies", "bpf_thin", .hook = "/sys/fs/bpf/bpf" } },
	{ { "rtor_dup", "bpf_dup", .hook = "/sys/fs/bpf/bpf" } },
	{ { "twice", "cubic" }, "tc qdisc add dev " LAB_DEVICE " root netem duplicate 100%" },
	{ { "ENet" }, .relay = "build/tests/bin/relay-enet" },
	{ { "KCP" }, .relay = "build/tests/bin/relay-kcp" },
	{ { "QUIC" }, .relay = "build/tests/bin/relay-quic" },
};

struct player {
	struct stream *stream; /* NULL with a relay */
	struct relay relay;
	struct route_state route;
	struct sent {
		int64_t time;
		uint64_t end;
	} * sent;
	size_t written, delivered;
	int64_t due[SIDES];
	uint32_t packets[SIDES]; /* since the last write */
};

struct match {
	const struct cell *cell;
	struct player player[PLAYERS];
	size_t each, count;
	double *latency;
	uint64_t packets[SIDES], bytes[SIDES];
};

/* Whatever the protocol, the nth packet after the same write meets the same fate. */
static void carry(struct packet *packet, void *context)
{
	struct segment *segment = &packet->segment;
	const enum side from = segment->from;
	struct match *match = context;
	const struct cell *cell = match->cell;
	struct player *player = match->player;

	while (segment->flow != (player->stream ? player->stream->flow : player->relay.flow))
		if (++player == match->player + PLAYERS)
			return;
	match->packets[from]++;
	match->bytes[from] += packet->size;
	if (cell->weather == BURSTY)
		segment->dropped = from == SENDER && in_bad_spell(&player->route, segment->time);
	else if (from == SENDER || cell->weather == LOST_ACKS)
		segment->dropped = 100 * chance_of(&player->route, player->written,
						   2 * player->packets[from]++ + from) <
				   cell->loss_percent;
}

static void send_from(struct player *player, enum side from, uint32_t bytes)
{
	if (player->stream)
		stream_send(player->stream, from, bytes);
	else
		relay_send(&player->relay, from, bytes);
}

/* Returns when the player next has something to do by itself. */
static int64_t take_turn(struct match *match, struct player *player)
{
	const struct message message = traffic_find(match->cell->traffic)->next(NULL, 0);
	const uint64_t received = player->stream ? player->stream->end[RECEIVER].received :
						   player->relay.received[RECEIVER];
	const int64_t now = now_ns(), gap = (int64_t)(message.gap_ms * MS);

	while (player->delivered < player->written &&
	       player->sent[player->delivered].end <= received)
		match->latency[match->count++] =
			to_ms(now - player->sent[player->delivered++].time);
	if (player->written == match->each)
		return NEVER;
	if (player->due[SENDER] <= now) {
		player->sent[player->written] =
			(struct sent){ now, (player->written + 1) * message.bytes };
		player->written++;
		player->packets[SENDER] = player->packets[RECEIVER] = 0;
		player->due[SENDER] += gap;
		send_from(player, SENDER, message.bytes);
	}

	/* A little slower, so that the two directions meet in every phase. */
	if (player->due[RECEIVER] <= now) {
		player->due[RECEIVER] += gap + gap / 16;
		send_from(player, RECEIVER, message.bytes);
	}
	return player->due[player->due[RECEIVER] < player->due[SENDER]];
}

static struct lab *set_up(struct match *match, const struct rival *rival)
{
	struct lab_config config = cell_config(match->cell, &rival->tcp);
	struct lab *lab = lab_open(&config);

	if (rival->command)
		netns_shell(&lab->netns[SENDER], rival->command);
	for (uint16_t i = 0; i < PLAYERS; i++) {
		if (rival->relay)
			relay_start(&match->player[i].relay, lab, rival->relay, i);
		else
			match->player[i].stream = stream_open(lab, rival->tcp.algo);
	}

	/* The virtual clock leaps while a relay is being read, so its steps are what counts. */
	for (int ms = 0; ms < SETTLING_MS; ms++)
		lab_run(lab, 1);
	lab_align(lab, LONG_WHEEL_SLOT);
	lab->link.path.script = carry;
	lab->link.path.context = match;
	return lab;
}

static void print_row(struct match *match, const struct rival *rival)
{
	const double mean = sort_for_mean(match->latency, match->count),
		     count = (double)match->count;
	const struct cell *cell = match->cell;

	printf("rivals,%s%s,%g,%d,%s,%s,%s,%.1f", cell->traffic, cell->two_way ? " both ways" : "",
	       cell->rtt_ms, cell->loss_percent, weather_name(cell), receiver_name(cell),
	       rival->tcp.name, mean);
	print_quantile(match->latency, match->count, 0.99);
	print_quantile(match->latency, match->count, 0.999);
	for (enum side side = 0; side < SIDES; side++)
		printf(",%.3f,%.1f", (double)match->packets[side] / count,
		       (double)match->bytes[side] / count);
	putchar('\n');
}

static void play(const struct cell *cell, const struct rival *rival, size_t messages)
{
	struct match match = { cell, .each = messages / PLAYERS };
	struct sent *sent = calloc(messages, sizeof(*sent));
	struct lab *lab = set_up(&match, rival);

	match.latency = calloc(messages, sizeof(double));
	if (!match.latency || !sent)
		err(1, "allocate");
	for (size_t i = 0; i < PLAYERS; i++) {
		struct player *player = &match.player[i];

		route_start(&player->route, cell, NULL, i + 1);
		player->sent = sent + i * match.each;
		player->due[SENDER] = now_ns() + (int64_t)i * MS;
		player->due[RECEIVER] = cell->two_way ? now_ns() : NEVER;
	}
	while (match.count < PLAYERS * match.each) {
		int64_t next = now_ns() + SECOND;

		for (size_t i = 0; i < PLAYERS; i++) {
			int64_t due = take_turn(&match, &match.player[i]);

			next = due < next ? due : next;
		}
		lab_step(lab, next);
	}
	print_row(&match, rival);
	for (size_t i = 0; i < PLAYERS && rival->relay; i++)
		relay_stop(&match.player[i].relay);
	lab_close(lab);
	free(match.latency);
	free(sent);
}

size_t rivals_cells(void)
{
	return COUNT(cells);
}

void run_rivals(size_t cell, const char *pattern, size_t messages)
{
	if (cell >= COUNT(cells))
		errx(2, "there are only %zu cells of rivals", COUNT(cells));
	for (size_t i = 0; i < COUNT(rivals); i++)
		if (!fnmatch(pattern, rivals[i].tcp.name, FNM_EXTMATCH))
			play(&cells[cell], &rivals[i], messages);
}
