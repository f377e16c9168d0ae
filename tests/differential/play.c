// SPDX-License-Identifier: GPL-2.0
#include "play.h"

#include <err.h>

#include "lab/random.h"

#define PATIENCE (600 * SECOND)

struct reader {
	int64_t interval, due; /* if it does not read at once */
	uint64_t expected;
	size_t next; /* the first step whose bytes it may still be waiting for */
};

struct run {
	const struct player *player;
	const struct script *script;
	struct record *record;
	struct lab *lab;
	void *connection;
	struct reader reader[SIDES];
	size_t taken; /* steps */
	struct {
		int64_t time;
		uint64_t end;
	} write[MAX_STEPS];
};

static void count_packet(struct packet *packet, void *context)
{
	const struct segment *segment = &packet->segment;
	struct record *record = context;

	record->packets++;
	record->segments += segment->from == SENDER && segment->length;
	record->resent += segment->resent;
	record->acks += segment->from == SENDER && !segment->length;
}

/* Twins then overtake their originals. Bulk is spared, as chance would decide its time. */
static void reorder_messages(struct packet *packet, void *context)
{
	const struct record *record = context;

	count_packet(packet, context);
	if (packet->segment.from == SENDER && packet->size < MTU / 2)
		packet->due += (int64_t)(mix(record->packets) % (10 * MS));
}

static void note_arrivals(struct run *run, enum side side)
{
	uint64_t received = run->player->received(run->connection, side);

	for (size_t *next = &run->reader[side].next; *next < run->taken; ++*next) {
		const struct step *step = &run->script->step[*next];

		if (step->action != WRITE || step->side == side)
			continue;
		if (run->write[*next].end > received)
			break;
		run->record->latency_ms[*next] = to_ms(now_ns() - run->write[*next].time);
	}
}

static void advance(struct run *run, int64_t deadline)
{
	for (enum side side = 0; side < SIDES; side++)
		if (run->reader[side].interval && run->reader[side].due < deadline)
			deadline = run->reader[side].due;
	lab_step(run->lab, deadline);

	for (enum side side = 0; side < SIDES; side++) {
		struct reader *reader = &run->reader[side];

		if (reader->interval && reader->due <= now_ns()) {
			reader->due += reader->interval;
			run->player->read(run->connection, side);
		}
		note_arrivals(run, side);
	}
}

/* To the same point between two ticks, so that a slight difference does not grow into a jiffy. */
static void pause_for(struct run *run, uint32_t ms)
{
	int64_t tick = (int64_t)(jiffy_ms() * MS);
	int64_t until = (now_ns() / tick + 1) * tick + ms * MS + MS / 2;

	while (now_ns() < until)
		advance(run, until);
}

static void await(struct run *run)
{
	int64_t deadline = now_ns() + PATIENCE;

	for (enum side side = 0; side < SIDES; side++) {
		while (run->player->received(run->connection, side) < run->reader[side].expected) {
			if (now_ns() >= deadline)
				errx(1, "seed %lu: the data never arrived", run->script->seed);
			advance(run, deadline);
		}
	}
}

static void take_step(struct run *run)
{
	size_t index = run->taken++;
	const struct step *step = &run->script->step[index];

	if (step->action == PAUSE)
		return pause_for(run, step->value);
	if (step->action == AWAIT)
		return await(run);
	if (step->action == WRITE) {
		run->write[index].time = now_ns();
		run->write[index].end = run->reader[!step->side].expected += step->value;
	} else if (step->action == READ_EVERY) {
		run->reader[step->side].interval = step->value * MS;
		run->reader[step->side].due = now_ns();
	}
	run->player->act(run->connection, step);
}

void align_start(struct lab *lab)
{
	lab_align(lab, WHEEL_SLOT);
	lab_run(lab, 0.5);
}

void play(const struct player *player, const char *name, const struct script *script,
	  struct record *record)
{
	static const struct lab_config hazards[] = {
		[LOST_ACKS] = { .path.ack_loss = 0.1 },
		[REORDERING] = { .path.script = reorder_messages },
		[NO_DSACKS] = { .sysctl = { "tcp_dsack=0" } },
		[NO_TIMESTAMPS] = { .path.ack_loss = 0.1,
				    .path.script = reorder_messages,
				    .sysctl = { "tcp_timestamps=0" } },
	};
	struct lab_config config = hazards[script->hazard];
	static struct run run;

	config.way_out = player->way_out;
	config.no_capture = true;
	config.path.rtt_ms = script->rtt_ms;
	config.path.ack_delay_ms = script->ack_delay_ms;
	config.path.seed = (uint64_t)(script->rtt_ms * MS);
	config.path.script = config.path.script ?: count_packet;
	config.path.context = record;
	*record = (struct record){};
	run = (struct run){ player, script, record };
	run.lab = lab_open(&config);
	align_start(run.lab);
	run.connection = player->open(run.lab, name);
	pause_for(&run, 0);
	while (run.taken < script->steps)
		take_step(&run);
	await(&run);
	player->close(run.connection);
}
