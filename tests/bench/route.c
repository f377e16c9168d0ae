// SPDX-License-Identifier: GPL-2.0
/* What the path does to one connection's packets, and the count of what was sent in vain. */
#include <err.h>
#include <math.h>
#include <string.h>

#include "bench.h"

#define GOT_THROUGH 0x80

#define MEAN_BURST_MS 100.0
#define MEAN_SPIKE_GAP_MS 30000.0
#define JITTER_MS 10

#define STEP (70 * MS)
#define STEP_LENGTH (5 * SECOND)
#define BEACON_GAP (1024 * MS / 10)
#define BEACON_CHANCE 0.04

static int64_t exponential_ns(uint64_t *seed, double mean_ms)
{
	return (int64_t)(-mean_ms * log(1 - random_unit(seed)) * MS);
}

void route_start(struct route_state *route, const struct cell *cell, struct tally *tally,
		 uint64_t seed)
{
	free(route->tries);
	*route = (struct route_state){
		cell, tally, seed, .schedule = seed, .bad_until = now_ns(), .replay = route->replay
	};
}

bool in_bad_spell(struct route_state *route, int64_t now)
{
	double loss = route->cell->loss_percent / 100.0;
	uint64_t *seed = &route->schedule;

	while (route->bad_until <= now) {
		if (route->cell->weather == BURSTY) {
			route->bad_from = route->bad_until +
					  exponential_ns(seed, MEAN_BURST_MS * (1 - loss) / loss);
			route->bad_until = route->bad_from + exponential_ns(seed, MEAN_BURST_MS);
		} else {
			route->bad_from =
				route->bad_until + exponential_ns(seed, MEAN_SPIKE_GAP_MS);
			route->bad_until =
				route->bad_from + (int64_t)random_between(seed, 100 * MS, 400 * MS);
		}
	}
	return now >= route->bad_from;
}

double chance_of(const struct route_state *route, uint32_t offset, uint32_t salt)
{
	uint64_t seed = mix(route->seed) ^ mix((uint64_t)offset << 16 | salt);

	return random_unit(&seed);
}

static uint8_t *tries_of(struct route_state *route, const struct segment *segment)
{
	size_t end = segment->seq + segment->length, capacity = 2 * end;

	if (end > route->capacity) {
		route->tries = realloc(route->tries, capacity);
		if (!route->tries)
			err(1, "allocate");
		memset(route->tries + route->capacity, 0, capacity - route->capacity);
		route->capacity = capacity;
	}
	return route->tries + segment->seq;
}

static void count_segment(struct route_state *route, const struct segment *segment,
			  const uint8_t *tries)
{
	uint32_t end = segment->seq + segment->length;
	uint32_t new_bytes =
		end > route->sent ? end - route->sent : 0; /* a bundle has both kinds */
	struct tally *tally = route->tally;

	tally->segments += !!new_bytes;
	tally->bytes += new_bytes;
	tally->resent_bytes += segment->length - new_bytes;
	route->sent += new_bytes;
	if (!(tries[0] & tries[segment->length - 1] & GOT_THROUGH))
		return;
	if (route->ack_lost >= end && route->acked < end) {
		tally->after_lost_ack++;
		return;
	}
	tally->needless++;
	tally->needless_copies += segment->is_copy;
}

/* A packet that is held up holds up those behind it. */
static void keep_order(struct route_state *route, struct packet *packet)
{
	int64_t *last_due = &route->last_due[packet->segment.from];

	if (packet->due < *last_due)
		packet->due = *last_due;
	*last_due = packet->due;
}

/* One loss at a time: those that come while it lasts are left out. */
static void time_repair(struct route_state *route, const struct segment *segment)
{
	if (!route->lost_at && segment->dropped && !segment->resent) {
		route->lost_at = segment->time;
		route->lost_seq = segment->seq;
	} else if (route->lost_at && !segment->dropped &&
		   segment_carries(segment, route->lost_seq)) {
		route->tally->repairs++;
		route->tally->repair_ns += segment->time - route->lost_at;
		route->lost_at = 0;
	}
}

static void carry_data(struct route_state *route, struct packet *packet)
{
	const struct cell *cell = route->cell;
	struct segment *segment = &packet->segment;
	uint8_t *tries = tries_of(route, segment);
	uint8_t attempt = tries[0] & ~GOT_THROUGH;

	count_segment(route, segment, tries);
	if (cell->weather == BURSTY)
		segment->dropped = in_bad_spell(route, segment->time);
	else
		segment->dropped =
			100 * chance_of(route, segment->seq, attempt) < cell->loss_percent;

	tries[0] += attempt < GOT_THROUGH - 1;
	for (uint32_t i = 0; i < segment->length && !segment->dropped; i++)
		tries[i] |= GOT_THROUGH;

	time_repair(route, segment);

	if (cell->weather == SPIKES) {
		packet->due +=
			(int64_t)(chance_of(route, segment->seq, 256 + attempt) * JITTER_MS * MS);
		if (in_bad_spell(route, segment->time))
			packet->due += route->bad_until - segment->time;
	} else if (cell->weather == STEPS) {
		packet->due += segment->time / STEP_LENGTH % 2 * STEP;
	} else if (cell->trace && !cell->trace->is_schedule && !segment->resent) {
		packet->due += replay_delay(&route->replay);
	}
	if (!segment->dropped || cell->weather == SPIKES)
		keep_order(route, packet);
}

static void delay_ack(struct route_state *route, struct packet *packet)
{
	const struct cell *cell = route->cell;

	if (cell->trace && cell->trace->is_schedule)
		packet->due = replay_turn(&route->replay, packet->due);
	else if (cell->weather != BEACON)
		return;
	else if (chance_of(route, packet->segment.ack, 511) < BEACON_CHANCE)
		packet->due += BEACON_GAP - packet->due % BEACON_GAP;
	keep_order(route, packet);
}

static void carry_ack(struct route_state *route, struct segment *ack)
{
	/*
	 * Only the first try of an ACK can be told from a contender's own doing, but all can be
	 * lost.
	 */
	uint32_t salt = ack->ack > route->ack_lost && ack->ack > route->acked ?
				512 :
				513 + ack->time / MS % 60000;
	uint32_t *highest;

	ack->dropped = route->cell->weather == LOST_ACKS &&
		       100 * chance_of(route, ack->ack, salt) < route->cell->loss_percent;
	highest = ack->dropped ? &route->ack_lost : &route->acked;
	if (ack->ack > *highest)
		*highest = ack->ack;
}

/* A SYN is lost like any other packet, but only where the handshake is timed. */
void route_carry(struct route_state *route, struct packet *packet)
{
	struct segment *segment = &packet->segment;

	if (segment->from == SENDER && segment->length) {
		carry_data(route, packet);
	} else if (segment->from == SENDER && segment->flags & TH_SYN) {
		segment->dropped =
			traffic_find(route->cell->traffic)->new_connection &&
			100 * chance_of(route, ~0U, route->syns++) < route->cell->loss_percent;
		route->tally->needless += route->syn_got_through;
		route->syn_got_through |= !segment->dropped;
	} else if (segment->from == RECEIVER && !(segment->flags & (TH_SYN | TH_RST))) {
		carry_ack(route, segment);
		delay_ack(route, packet);
	}
}
