// SPDX-License-Identifier: GPL-2.0
#include "script.h"

#include <math.h>
#include <stdio.h>
#include <string.h>

#include "lab/random.h"

#define LARGEST_WRITE (1 << 20)
#define pick(seed, array) (array)[random_between(seed, 0, sizeof(array) / sizeof(*(array)) - 1)]

static void add(struct script *script, enum action action, enum side side, uint32_t value)
{
	if (script->steps < MAX_STEPS)
		script->step[script->steps++] = (struct step){ action, side, value };
}

/* Each order of magnitude is as likely as the next. */
static uint32_t any_scale(uint64_t *seed, double least, double most)
{
	return (uint32_t)(least * pow(most / least, random_unit(seed)));
}

/* A value that is the same each time, or varies from half of it to one and a half. */
struct habit {
	uint32_t usual;
	bool varies;
};

static struct habit new_habit(uint64_t *seed, double least, double most)
{
	uint32_t usual = any_scale(seed, least, most);

	return (struct habit){ usual, random_chance(seed, 0.5) };
}

static uint32_t follow(uint64_t *seed, struct habit habit)
{
	return habit.varies ? random_between(seed, (habit.usual + 1) / 2, habit.usual * 3 / 2) :
			      habit.usual;
}

static enum side mostly_the_sender(uint64_t *seed)
{
	return random_chance(seed, 0.75) ? SENDER : RECEIVER;
}

static void messages(struct script *script, uint64_t *seed)
{
	struct habit size = new_habit(seed, 1, 4000), gap = new_habit(seed, 2, 400);
	bool both_ways = random_chance(seed, 0.25);
	enum side side = mostly_the_sender(seed);

	for (int left = random_between(seed, 5, 50); left; left--) {
		add(script, WRITE, side, follow(seed, size));
		add(script, PAUSE, side, follow(seed, gap));
		side = both_ways ? !side : side;
	}
}

static void requests(struct script *script, uint64_t *seed)
{
	struct habit size[] = { new_habit(seed, 1, 2000), new_habit(seed, 1, 10000) };
	struct habit think[] = { new_habit(seed, 1, 100), new_habit(seed, 1, 300) };
	enum side client = random_between(seed, SENDER, RECEIVER);

	for (int turn = 0, turns = 2 * random_between(seed, 5, 30); turn < turns; turn++) {
		add(script, WRITE, client ^ turn % 2, follow(seed, size[turn % 2]));
		add(script, AWAIT, SENDER, 0);
		add(script, PAUSE, SENDER, follow(seed, think[turn % 2]));
	}
}

static void small_and_large(struct script *script, uint64_t *seed)
{
	struct habit size[] = { new_habit(seed, 1, 1000), new_habit(seed, 5000, 150000) };
	struct habit gap = new_habit(seed, 10, 400);
	enum side side = mostly_the_sender(seed);

	for (int turn = 0, turns = 2 * random_between(seed, 1, 5); turn < turns; turn++) {
		add(script, WRITE, side, follow(seed, size[turn % 2]));
		add(script, PAUSE, side, follow(seed, gap));
	}
}

static void bulk(struct script *script, uint64_t *seed)
{
	enum side side = mostly_the_sender(seed);

	add(script, WRITE, side,
	    random_chance(seed, 0.2) ? LARGEST_WRITE : any_scale(seed, 10000, LARGEST_WRITE));
	if (random_chance(seed, 0.7))
		add(script, AWAIT, SENDER, 0);
}

static void change_an_option(struct script *script, uint64_t *seed)
{
	enum action action = random_between(seed, READ_EVERY, SEND_BUFFER);
	enum side side = mostly_the_sender(seed);
	bool on = random_chance(seed, 0.7);

	if (action == READ_EVERY)
		add(script, action, !side, on ? any_scale(seed, 2, 300) : 0);
	else if (action == PACING_RATE)
		add(script, action, side, on ? any_scale(seed, 20000, 20000000) : 0);
	else if (action == SEND_BUFFER)
		add(script, action, side, any_scale(seed, 8192, LARGEST_WRITE));
	else
		add(script, action, side, on);
}

void script_generate(struct script *script, uint64_t seed)
{
	static void (*const phases[])(struct script *, uint64_t *) = {
		messages, messages, requests, requests, small_and_large, small_and_large, bulk,
	};
	static const int receivers[] = { ACKS_LINUX, ACKS_PROMPT, 40, 200 };

	*script = (struct script){ .seed = seed, .ack_delay_ms = receivers[seed % 4] };
	script->rtt_ms = any_scale(&seed, 1, 200);
	for (int left = random_between(&seed, 2, 5); left; left--) {
		while (random_chance(&seed, 0.4))
			change_an_option(script, &seed);
		pick(&seed, phases)(script, &seed);
	}
	if (random_chance(&seed, 0.3)) {
		enum side side = random_between(&seed, SENDER, RECEIVER);

		add(script, HALF_CLOSE, side, 0);
		for (int left = random_between(&seed, 1, 20); left; left--) {
			add(script, WRITE, !side, any_scale(&seed, 1, 10000));
			add(script, PAUSE, SENDER, any_scale(&seed, 2, 400));
		}
	}
}

void script_generate_hazard(struct script *script, uint64_t seed)
{
	*script = (struct script){ .seed = seed, .hazard = LOST_ACKS + seed % NO_TIMESTAMPS };
	script->rtt_ms = any_scale(&seed, 10, 80);
	for (int round = 0; round < 4; round++) {
		for (int left = 50; left; left--) {
			add(script, WRITE, SENDER, 100);
			add(script, PAUSE, SENDER, 16);
		}
		add(script, WRITE, SENDER, 300000);
		add(script, AWAIT, SENDER, 0);
	}
}

void script_remove(struct script *script, size_t first, size_t count)
{
	script->steps -= count;
	memmove(&script->step[first], &script->step[first + count],
		(script->steps - first) * sizeof(*script->step));
}

void script_print(const struct script *script)
{
	static const char *const names[ACTIONS] = {
		"write", "pause",	    "await",	   "read-every",  "nagle",
		"cork",	 "linear-timeouts", "pacing-rate", "send-buffer", "half-close",
	};

	printf("# seed %lu: RTT %g ms, ACK delay %d (0 is Linux's, -1 none), hazard %d",
	       script->seed, script->rtt_ms, script->ack_delay_ms, script->hazard);
	for (size_t i = 0; i < script->steps; i++) {
		const struct step *step = &script->step[i];
		bool peers = step->side == RECEIVER && step->action != PAUSE;

		printf("%s%s%s", i % 8 ? ", " : "\n#   ", peers ? "peer " : "",
		       names[step->action]);
		if (step->action != AWAIT && step->action != HALF_CLOSE)
			printf(" %u", step->value);
	}
	putchar('\n');
}
