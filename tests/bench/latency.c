// SPDX-License-Identifier: GPL-2.0
/* Delivery latency: from a message's write until its last byte can be read. */
#include <err.h>
#include <stdio.h>

#include "bench.h"

#define PLAYERS 4

/* Times as many messages, or a handful of bursts would decide p99. */
#define MORE_FOR_BURSTS 6

struct sent {
	int64_t time;
	uint64_t end;
	uint32_t reply_bytes;
};

struct player {
	struct game *game;
	struct stream *stream;
	struct route_state route;
	uint64_t seed;
	struct sent *sent;
	size_t written, delivered;
	int64_t due; /* of the next message */
	double gap_ms;
	int64_t connected_at;  /* when it began to */
	size_t written_before; /* this connection */
};

struct game {
	const struct cell *cell;
	const struct contender *contender;
	const struct traffic *traffic;
	struct lab *lab;
	struct player player[PLAYERS];
	struct tally tally;
	size_t each; /* messages a player */
	double *latency;
	size_t count;
};

static void carry(struct packet *packet, void *context)
{
	const struct game *game = context;
	const struct stream *stream = game->lab->stream_of[packet->segment.flow];

	if (stream && stream->context)
		route_carry(&((struct player *)stream->context)->route, packet);
}

static void on_receive(struct end *end)
{
	struct player *player = end->stream->context;
	struct game *game = player->game;

	if (end->side == SENDER) {
		if (end->received == end->stream->end[RECEIVER].queued)
			player->due = now_ns() + (int64_t)(player->gap_ms * MS);
		return;
	}
	while (player->delivered < player->written &&
	       player->sent[player->delivered].end <= end->received) {
		const struct sent *sent = &player->sent[player->delivered++];

		game->latency[game->count++] = to_ms(now_ns() - sent->time);
		if (sent->reply_bytes)
			stream_send(end->stream, RECEIVER, sent->reply_bytes);
	}
}

static void connect_player(struct player *player)
{
	struct game *game = player->game;

	if (player->stream)
		stream_close(player->stream);
	player->stream = stream_start(game->lab, game->contender->algo);
	player->stream->on_receive = on_receive;
	player->stream->context = player;
	route_start(&player->route, game->cell, &game->tally, random_next(&player->seed));
	player->due = 0;
	player->connected_at = now_ns();
	player->written_before = player->written;
}

static void write_message(struct player *player)
{
	const struct traffic *traffic = player->game->traffic;
	struct message message = traffic->next(&player->seed, player->written);
	int64_t now = now_ns();

	player->sent[player->written++] =
		(struct sent){ traffic->new_connection ? player->connected_at : now,
			       player->stream->end[SENDER].queued + message.bytes,
			       message.reply_bytes };
	player->gap_ms = message.gap_ms;
	player->due = message.reply_bytes || traffic->new_connection ?
			      NEVER :
			      (player->due ?: now) + (int64_t)(message.gap_ms * MS);
	stream_send(player->stream, SENDER, message.bytes);
}

static bool has_used_up_connection(const struct player *player)
{
	const struct game *game = player->game;
	size_t most = game->traffic->new_connection ? 1 : game->cell->connection_messages;

	return most && player->written - player->written_before == most;
}

/* Returns when the player next has something to do by itself. */
static int64_t take_turn(struct player *player)
{
	const struct game *game = player->game;

	if (player->written == game->each)
		return NEVER;
	if (player->stream && has_used_up_connection(player) && !stream_settled(player->stream))
		return NEVER;
	if (!player->stream || has_used_up_connection(player))
		connect_player(player);
	if (!stream_connected(player->stream))
		return NEVER;
	if (player->due <= now_ns())
		write_message(player);
	return player->due;
}

static void print_row(struct game *game)
{
	const struct tally *tally = &game->tally;
	const struct cell *cell = game->cell;
	double mean = sort_for_mean(game->latency, game->count);

	printf("latency,%s,%g,%d,%s,%d,%s,%zu,%.1f", cell->traffic, cell->rtt_ms,
	       cell->loss_percent, weather_name(cell), cell->ack_delay_ms, game->contender->name,
	       game->count, mean);
	print_quantile(game->latency, game->count, 0.99);
	print_quantile(game->latency, game->count, 0.999);
	printf(",%.1f,%.2f,%.2f,%.2f,%lu,%lu,%s,%.2f\n", game->latency[game->count - 1],
	       100.0 * (double)tally->needless / (double)tally->segments,
	       100.0 * (double)tally->after_lost_ack / (double)tally->segments,
	       100.0 * (double)tally->resent_bytes / (double)tally->bytes,
	       game->lab->packets_from[SENDER], game->lab->packets_from[RECEIVER],
	       receiver_name(cell),
	       100.0 * (double)tally->needless_copies / (double)tally->segments);
}

static struct tally play(const struct cell *cell, const struct contender *contender,
			 size_t messages, bool prints)
{
	struct game game = { cell, contender, traffic_find(cell->traffic),
			     .each = messages / PLAYERS };
	struct lab_config config = cell_config(cell, contender);
	struct sent *sent = calloc(messages, sizeof(*sent));
	const uint64_t seed = strtoul(getenv("SEED") ?: "0", NULL, 10);

	game.each /= game.traffic->heavy ? 10 : 1;
	game.latency = calloc(messages, sizeof(double));
	if (!game.latency || !sent)
		err(1, "allocate");
	config.path.script = carry;
	config.path.context = &game;
	game.lab = lab_open(&config);
	lab_align(game.lab, LONG_WHEEL_SLOT);
	for (size_t i = 0; i < PLAYERS; i++) {
		game.player[i] = (struct player){ &game, .seed = PLAYERS * seed + i + 1,
						  .sent = sent + i * game.each };
		if (cell->trace)
			game.player[i].route.replay = replay_start(
				cell->trace, ((double)i + (double)(seed % 8) / 8) / PLAYERS,
				now_ns());
	}

	while (game.count < PLAYERS * game.each) {
		int64_t next = now_ns() + 10 * SECOND;

		for (size_t i = 0; i < PLAYERS; i++) {
			int64_t due = take_turn(&game.player[i]);

			next = due < next ? due : next;
		}
		lab_step(game.lab, next);
	}
	if (prints)
		print_row(&game);
	lab_close(game.lab);

	for (size_t i = 0; i < PLAYERS; i++)
		free(game.player[i].route.tries);
	free(game.latency);
	free(sent);
	return game.tally;
}

void run_latency(const struct cell *cell, const struct contender *contender, size_t messages)
{
	play(cell, contender, messages * (cell->weather == BURSTY ? MORE_FOR_BURSTS : 1), true);
}

struct waste measure_waste(const struct cell *cell, const struct contender *contender,
			   size_t messages)
{
	const struct tally tally = play(cell, contender, messages, false);

	return (struct waste){ 100.0 * (double)tally.needless / (double)tally.segments,
			       to_ms(tally.repair_ns) / (double)tally.repairs };
}
