// SPDX-License-Identifier: GPL-2.0
#include "link.h"

#include <err.h>

#include "random.h"

static bool earlier(const struct packet *a, const struct packet *b)
{
	return a->due != b->due ? a->due < b->due : a->order < b->order;
}

static void heap_push(struct link *link, struct packet *packet)
{
	size_t at = link->count++;

	if (link->count > link->capacity) {
		link->capacity = 2 * link->count;
		link->heap = reallocarray(link->heap, link->capacity, sizeof(void *));
		if (!link->heap)
			err(1, "grow the link");
	}
	packet->order = link->order++;
	for (; at && earlier(packet, link->heap[(at - 1) / 2]); at = (at - 1) / 2)
		link->heap[at] = link->heap[(at - 1) / 2];
	link->heap[at] = packet;
}

static struct packet *heap_pop(struct link *link)
{
	struct packet *first = link->heap[0], *last = link->heap[--link->count];
	size_t at = 0;

	for (size_t child = 1; child < link->count; at = child, child = 2 * at + 1) {
		if (child + 1 < link->count && earlier(link->heap[child + 1], link->heap[child]))
			child++;
		if (!earlier(link->heap[child], last))
			break;
		link->heap[at] = link->heap[child];
	}
	link->heap[at] = last;
	return first;
}

void link_drop(struct link *link, uint32_t offset, unsigned int times)
{
	while (link->drops && !link->drop[link->drops - 1].times)
		link->drops--;
	if (link->drops == MAX_SCRIPTED_DROPS)
		errx(1, "too many scripted drops");
	link->drop[link->drops].offset = offset;
	link->drop[link->drops++].times = times;
}

static bool scripted_drop(struct link *link, const struct segment *segment)
{
	bool dropped = false;

	for (size_t i = 0; i < link->drops; i++) {
		if (link->drop[i].times && segment_carries(segment, link->drop[i].offset)) {
			link->drop[i].times--;
			dropped = true;
		}
	}
	return dropped;
}

static void renumber(struct link_flow *flow, struct segment *segment)
{
	if (segment->flags & TH_SYN) {
		if (!(segment->flags & TH_ACK))
			*flow = (struct link_flow){};
		flow->first_seq[segment->from] = ++segment->seq;
	}
	segment->seq -= flow->first_seq[segment->from];
	segment->ack -= flow->first_seq[!segment->from];

	if (segment->from != SENDER || !segment_span(segment))
		return;
	segment->resent = segment->seq < flow->sent;
	segment->is_copy = segment->resent && segment->id && (int16_t)(segment->id - flow->id) <= 0;
	if (!segment->is_copy)
		flow->id = segment->id;
	if (segment->seq + segment_span(segment) > flow->sent)
		flow->sent = segment->seq + segment_span(segment);
}

/*
 * Turns a receiver that ACKs every segment into one that delays as RFC 5681 describes. Returns
 * whether the packet is held back.
 */
static bool delay_ack(struct link *link, struct link_flow *flow, struct packet *packet)
{
	const struct segment *ack = &packet->segment;
	bool gap = ack->sack || (ack->ack == flow->acked && !ack->length && !(ack->flags & TH_SYN));
	int64_t delay = link->path.ack_delay_ms * MS;
	bool waiting = ack->time < flow->held_until;
	bool hold = ack->flags == TH_ACK && !ack->length && !gap && !flow->out_of_order && !waiting;

	/* This packet acknowledges all that the held one did. */
	if (waiting && flow->held)
		flow->held->segment.dropped = true;
	flow->held = NULL;
	flow->held_until =
		hold ? ack->time + delay - (link->path.acks_on_tick ? ack->time % delay : 0) : 0;
	flow->acked = ack->ack;
	flow->out_of_order = gap && ack->ack != flow->sent;
	if (hold)
		packet->due = flow->held_until;
	return hold;
}

static void pass_bottleneck(struct link *link, struct packet *packet)
{
	int64_t start = link->busy_until > packet->due ? link->busy_until : packet->due;

	if (to_ms(start - packet->due) > link->path.queue_ms) {
		packet->segment.dropped = true;
		return;
	}
	link->busy_until = start + (int64_t)((double)packet->size * 8000 / link->path.rate_mbit);
	packet->due = link->busy_until;
}

struct segment link_accept(struct link *link, struct packet *packet)
{
	struct segment *segment = &packet->segment, outcome;
	struct link_flow *flow = &link->flow[segment->flow];
	const struct path *path = &link->path;
	int64_t one_way = (int64_t)(path->rtt_ms * MS / 2);
	bool held = false;

	renumber(flow, segment);
	packet->due = segment->time;
	if (segment->from == SENDER) {
		segment->dropped =
			scripted_drop(link, segment) || random_chance(&link->random, path->loss);
		if (!segment->dropped && path->rate_mbit > 0)
			pass_bottleneck(link, packet);
		if (random_chance(&link->random, path->ce_mark))
			packet_mark_ce(packet);
	} else {
		held = path->ack_delay_ms > 0 && delay_ack(link, flow, packet);
		segment->dropped = random_chance(&link->random, path->ack_loss);
	}
	packet->due += one_way;
	if (random_chance(&link->random, path->reorder))
		packet->due += (int64_t)random_between(&link->random, 0, one_way);
	if (path->script)
		path->script(packet, path->context);

	outcome = *segment;
	if (outcome.dropped) {
		free(packet);
		return outcome;
	}
	if (held)
		flow->held = packet;
	heap_push(link, packet);

	if (random_chance(&link->random, path->duplicate)) {
		struct packet *twin = malloc(sizeof(*twin));

		if (!twin)
			err(1, "duplicate a packet");
		*twin = *packet;
		heap_push(link, twin);
	}
	return outcome;
}

int64_t link_next_due(const struct link *link)
{
	return link->count ? link->heap[0]->due : NEVER;
}

struct packet *link_take(struct link *link, int64_t now)
{
	return link->count && link->heap[0]->due <= now ? heap_pop(link) : NULL;
}
