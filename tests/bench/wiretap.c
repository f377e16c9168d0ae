// SPDX-License-Identifier: GPL-2.0
#include "wiretap.h"

#include <err.h>

#include "lab/random.h"

static void record(struct wiretap *tap, struct segment segment)
{
	uint32_t *sent = &tap->sent[segment.flow][segment.from];

	/* The link tells resends only among the sender's segments. */
	if (segment.flags & TH_SYN)
		*sent = 0;
	segment.resent = segment.length && segment.seq + segment.length <= *sent;
	if (segment.length && !segment.resent)
		*sent = segment.seq + segment.length;

	if (tap->count == tap->capacity) {
		tap->capacity = 2 * tap->capacity + 4096;
		tap->record = reallocarray(tap->record, tap->capacity, sizeof(segment));
		if (!tap->record)
			err(1, "grow the record of packets");
	}
	tap->record[tap->count++] = segment;
}

/* Whoever sends it, the nth packet in each direction meets the same fate. */
static void carry(struct packet *packet, void *context)
{
	struct segment *segment = &packet->segment;
	struct wiretap *tap = context;
	uint64_t fate =
		mix(tap->seed + 1) ^ mix(SIDES * tap->packets[segment->from]++ + segment->from);

	segment->dropped = 100 * random_unit(&fate) < tap->loss_percent;
	tap->bytes[segment->from] += packet->size;
	record(tap, *segment);
}

struct wiretap *wiretap_start(struct link *link, int loss_percent, uint64_t seed)
{
	struct wiretap *tap = calloc(1, sizeof(*tap));

	if (!tap)
		err(1, "allocate a wiretap");
	tap->loss_percent = loss_percent;
	tap->seed = seed;
	link->path.script = carry;
	link->path.context = tap;
	return tap;
}

void wiretap_free(struct wiretap *tap)
{
	free(tap->record);
	free(tap);
}

static bool is_needless(const struct wiretap *tap, const struct segment *resend)
{
	const uint32_t last = resend->seq + resend->length - 1;

	for (const struct segment *earlier = resend; earlier-- > tap->record;) {
		if (earlier->flow != resend->flow)
			continue;
		if (earlier->from != resend->from) {
			if (earlier->ack > last)
				return !earlier->dropped;
		} else if (last - earlier->seq < earlier->length &&
			   (!earlier->dropped || !earlier->resent)) {
			return !earlier->dropped;
		}
	}
	return false;
}

double wiretap_needless_percent(const struct wiretap *tap)
{
	size_t segments = 0, needless = 0;

	for (const struct segment *each = tap->record; each < tap->record + tap->count; each++) {
		segments += each->length && !each->resent;
		needless += each->resent && is_needless(tap, each);
	}
	return segments ? 100.0 * (double)needless / (double)segments : 0;
}

void wiretap_print(const struct wiretap *tap, FILE *file)
{
	struct timespec date;
	int64_t boot;

	clock_gettime(CLOCK_REALTIME, &date);
	boot = date.tv_sec * SECOND + date.tv_nsec - now_ns();
	fputs("time,from,flow,seq,length,ack,flags,size,resent,dropped\n", file);
	for (const struct segment *each = tap->record; each < tap->record + tap->count; each++)
		fprintf(file, "%lld.%06lld,%s,%u,%u,%u,%u,%s%s%s%s%s,%u,%d,%d\n",
			(boot + each->time) / SECOND, (boot + each->time) % SECOND / 1000,
			each->from == SENDER ? "server" : "client", each->flow, each->seq,
			each->length, each->flags & TH_ACK ? each->ack : 0,
			each->flags & TH_SYN ? "S" : "", each->flags & TH_FIN ? "F" : "",
			each->flags & TH_RST ? "R" : "", each->flags & TH_ACK ? "." : "",
			each->sack ? "k" : "", each->size, each->resent, each->dropped);
}
