// SPDX-License-Identifier: GPL-2.0
/* What SCTP's options and settings cost on a path that loses nothing. */
#include <err.h>
#include <stdio.h>

#include "bench.h"
#include "lab/assoc.h"

#define RTT 50
#define ROUNDS 8

/* Messages that are written at once, and what follows their arrival. */
struct burst {
	uint32_t sizes[4];
	unsigned int times;
	int pause_ms;
	bool reply;
};

static const struct application {
	const char *name;
	struct burst bursts[4]; /* of one round */
} applications[] = {
	{ "lone messages", { { { 100 }, 1, 250 } } },
	{ "two calls and a notice",
	  { { { 100 }, 1, RTT, true }, { { 100 }, 1, RTT, true }, { { 100 }, 1, 1000 } } },
	{ "bursts of 101 kB", { { { 1000 }, 101, 1000 } } },
	{ "100 B and 150 kB in turn", { { { 100 }, 1, 80 }, { { 1000 }, 150, 30 } } },
	{ "4 B + 4 B + 1400 B", { { { 4, 4, 1400 }, 100 } } },
	{ "12 B in bulk", { { { 12 }, 1000 } } },
	{ "1452 B in bulk", { { { 1452 }, 300 } } },
};

static const struct variant {
	const char *name;
	bool options, true_rwnd, count_headers;
} variants[] = {
	{ "stock" },
	{ "both options", .options = true },
	{ "sctp_true_rwnd", .true_rwnd = true },
	{ "sctp_count_headers", .count_headers = true },
};

static void count_packet(struct packet *packet, void *context)
{
	((unsigned int *)context)[packet->segment.from]++;
}

/* Returns the milliseconds until its last message was read. */
static double send_burst(struct assoc *assoc, const struct burst *burst)
{
	double time = assoc_stream(assoc, burst->sizes, burst->times);
	char reply[100] = {};

	if (burst->reply && send(assoc->fd[RECEIVER], reply, sizeof(reply), 0) < 0)
		err(1, "reply");
	lab_run(assoc->lab, burst->pause_ms);
	if (burst->reply && recv(assoc->fd[SENDER], reply, sizeof(reply), 0) < 0)
		err(1, "read a reply");
	return time;
}

static void play(const struct application *application, const struct variant *variant)
{
	unsigned int packets[SIDES] = {};
	struct lab *lab = lab_open(&(struct lab_config){
		.path = { RTT, .script = count_packet, .context = packets }, .no_capture = true });
	struct assoc *assoc = assoc_open(lab, &(struct assoc_config){ .restart = variant->options,
								      .thin = variant->options,
								      .no_heartbeats = true,
								      .buffer[SENDER] = 4 << 20 });
	double time = 0;

	set_for_sctp(RTOR_KEY_SCTP_TRUE_RWND, variant->true_rwnd);
	set_for_sctp(RTOR_KEY_SCTP_COUNT_HEADERS, variant->count_headers);
	packets[SENDER] = packets[RECEIVER] = 0;
	for (int round = 0; round < ROUNDS; round++)
		for (const struct burst *burst = application->bursts; burst->times; burst++)
			time += send_burst(assoc, burst);
	assoc_settle(assoc);
	printf("sctp_lossless,%s,%s,%.1f,%u,%u\n", application->name, variant->name, time / ROUNDS,
	       packets[SENDER], packets[RECEIVER]);
	close_with_lab(assoc);
}

void run_sctp_lossless(size_t messages)
{
	for (size_t i = 0; i < COUNT(applications); i++)
		for (size_t j = 0; j < COUNT(variants); j++)
			play(&applications[i], &variants[j]);
	set_for_sctp(RTOR_KEY_SCTP_COUNT_HEADERS, false);
}
