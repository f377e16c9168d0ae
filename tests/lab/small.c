// SPDX-License-Identifier: GPL-2.0
#include "small.h"

#include <math.h>

#include "random.h"
#include "stream.h"

#define FULL_MESSAGE 1452

/* The default ones hold fewer small messages than a window does, and would be the only limit. */
#define LARGE_BUFFER (16 << 20)

/* In bytes on the wire: more than any window here. */
#define BACKLOG 150000

#define WARM_SECONDS 20
#define JITTER (12 * MS) /* one packet at the bottleneck */

struct meter {
	uint64_t payload;
	uint64_t carried[2]; /* by the bottleneck: for the others, and for the flow */
	uint16_t flow;
	uint64_t seed;
	int64_t last_due;
};

static void count_packet(struct packet *packet, void *context)
{
	const struct segment *segment = &packet->segment;
	struct meter *meter = context;

	if (segment->from != SENDER)
		return;
	meter->payload += segment->payload;
	if (!segment->dropped)
		meter->carried[segment->flow == meter->flow] += segment->size;
}

static void keep_full(struct assoc *assoc, uint32_t size)
{
	while ((assoc->sent - assoc->received) * (size + 16) < BACKLOG && assoc_offer(assoc, size))
		;
}

struct reading slow_reader(const struct experiment *experiment)
{
	struct meter meter = { .seed = 1 };
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { 20, .script = count_packet, .context = &meter }, .no_capture = true });
	struct assoc *assoc =
		assoc_open(lab, &(struct assoc_config){ .nagle = !experiment->no_nagle,
							.unread = true,
							.no_heartbeats = true });
	int64_t start = now_ns(), due = start;
	struct reading reading;

	while (due < start + experiment->seconds * SECOND || assoc->received < assoc->sent) {
		if (due < start + experiment->seconds * SECOND)
			while (assoc_offer(assoc, experiment->size))
				;
		due += (int64_t)(-log(1 - random_unit(&meter.seed)) * SECOND * experiment->size /
				 SLOW_READER_RATE);
		lab_run_until(lab, due);
		assoc_read(assoc);
	}
	reading = (struct reading){ (double)meter.payload / (double)assoc->received_bytes,
				    (double)assoc->received_bytes * 1e3 / to_ms(due - start) };
	close_with_lab(assoc);
	return reading;
}

double fast_reader(const struct experiment *experiment, struct path path)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = path, .no_capture = true });
	struct assoc *assoc =
		assoc_open(lab, &(struct assoc_config){ .nagle = !experiment->no_nagle,
							.buffer[SENDER] = LARGE_BUFFER });
	int64_t start = now_ns(), end = start + experiment->seconds * SECOND;
	double rate;

	while (now_ns() < end) {
		keep_full(assoc, experiment->size);
		lab_step(lab, end);
	}
	rate = (double)assoc->received_bytes * 1e3 / to_ms(now_ns() - start);
	close_with_lab(assoc);
	return rate;
}

/* Without jitter, the flows lock in phase with the queue, and the same one always finds it full. */
static void count_and_jitter(struct packet *packet, void *context)
{
	struct meter *meter = context;

	count_packet(packet, meter);
	if (packet->segment.from == SENDER)
		return;
	packet->due += (int64_t)random_between(&meter->seed, 0, JITTER);
	if (packet->due < meter->last_due)
		packet->due = meter->last_due;
	meter->last_due = packet->due;
}

double share_of_link(const struct experiment *experiment)
{
	const struct assoc_config config = { .nagle = !experiment->no_nagle,
					     .buffer = { LARGE_BUFFER, LARGE_BUFFER } };
	struct meter meter = { .seed = 1 };
	struct lab *lab = lab_open(
		&(struct lab_config){ .path = { 100, .rate_mbit = 1, .queue_ms = 200,
						.script = count_and_jitter, .context = &meter },
				      .no_capture = true });
	struct assoc *small = assoc_open(lab, &config);
	struct assoc *full = experiment->beside_reno ? NULL : assoc_open(lab, &config);
	struct stream *reno = full ? NULL : stream_open(lab, "reno");
	int64_t start = now_ns() + WARM_SECONDS * SECOND;

	meter.flow = small->flow;
	while (now_ns() < start + experiment->seconds * SECOND) {
		if (now_ns() < start)
			meter.carried[0] = meter.carried[1] = 0;
		keep_full(small, experiment->size);
		if (full)
			keep_full(full, FULL_MESSAGE);
		else if (reno->end[SENDER].queued - reno->end[RECEIVER].received < BACKLOG)
			stream_send(reno, SENDER, BACKLOG);
		lab_run(lab, 100);
	}
	if (full)
		assoc_close(full);
	close_with_lab(small);
	return 100 * (double)meter.carried[1] / (double)(meter.carried[0] + meter.carried[1]);
}
