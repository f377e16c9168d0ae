// SPDX-License-Identifier: GPL-2.0
/*
 * sctp-crowd: the traffic of the SCTP soak, until its input ends.
 *
 * Associations of every kind send across a bad link whose first path keeps failing. They are
 * aborted, shut down and replaced at random, and have their options switched. Each message is
 * checked as it arrives, and but for an abort all must.
 */
#include <err.h>
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "lab/assoc.h"
#include "lab/random.h"

#define CROWD 24
#define LIFETIME (4 * 3600 * SECOND)

static struct assoc *crowd[CROWD];
static bool multihomed[UINT16_MAX + 1];
static unsigned long messages, aborts, shutdowns;
static uint64_t seed = 1;
static struct lab *lab;

/* For three seconds in every eight, where there is another. */
static void fail_first_path(struct packet *packet, void *context)
{
	struct segment *segment = &packet->segment;

	if (segment->from == SENDER && multihomed[segment->flow] && !segment->second_path &&
	    segment->time % (8 * SECOND) < 3 * SECOND)
		segment->dropped = true;
}

/* Fails while rtor is unloaded, and the association keeps what it has. */
static void switch_option(const struct assoc *assoc)
{
	struct sctp_assoc_value value = { assoc->id, random_chance(&seed, 0.8) };

	setsockopt(assoc->fd[SENDER], IPPROTO_SCTP,
		   random_chance(&seed, 0.5) ? SCTP_RTO_RESTART : SCTP_THIN_STREAM, &value,
		   sizeof(value));
}

/* The handshake is spared: its loss would only hold the others up. */
static struct assoc *open_any(void)
{
	struct assoc_config config = { .origin = random_between(&seed, CONNECTED, PEELED_OFF) };
	const struct path path = lab->link.path;
	struct assoc *assoc;

	config.prompt = random_chance(&seed, 0.5);
	config.nagle = random_chance(&seed, 0.3);
	config.multihomed = random_chance(&seed, 0.4);
	lab->link.path.loss = lab->link.path.ack_loss = 0;
	assoc = assoc_open(lab, &config);
	lab->link.path = path;
	multihomed[assoc->flow] = config.multihomed;
	for (int i = 0; i < 3; i++)
		switch_option(assoc);
	return assoc;
}

static void shut_down(struct assoc *assoc)
{
	const struct sctp_sndrcvinfo eof = { .sinfo_flags = SCTP_EOF, .sinfo_assoc_id = assoc->id };

	if (sctp_send(assoc->fd[SENDER], "", 0, &eof, 0) && shutdown(assoc->fd[SENDER], SHUT_WR))
		err(1, "shut an association down");
	assoc->context = assoc;
	shutdowns++;
}

static void retire(struct assoc *assoc)
{
	messages += assoc->received;
	multihomed[assoc->flow] = false;
	assoc_close(assoc);
}

static void take_turn(struct assoc **place)
{
	struct assoc *assoc = *place;
	bool closing = assoc->context;

	if (assoc->ended_at && (!closing || assoc->received != assoc->sent))
		errx(1, "an association broke, with %u of %u messages delivered", assoc->received,
		     assoc->sent);
	if (assoc->ended_at || (!closing && random_chance(&seed, 0.01))) {
		aborts += !closing;
		retire(assoc);
		*place = open_any();
	} else if (!closing) {
		uint32_t size = random_between(&seed, 4, random_chance(&seed, 0.8) ? 200 : 2000);
		uint64_t count = random_chance(&seed, 0.9) ? 1 : random_between(&seed, 2, 40);

		while (count-- && assoc_offer(assoc, size))
			;
		if (random_chance(&seed, 0.1))
			switch_option(assoc);
		if (random_chance(&seed, 0.01))
			shut_down(assoc);
	}
}

int main(void)
{
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	int64_t deadline = now_ns() + LIFETIME;

	setlinebuf(stdout);
	lab = lab_open(&(struct lab_config){
		.path = { 20, .loss = 0.03, .ack_loss = 0.03, .reorder = 0.05, .duplicate = 0.02,
			  .seed = 1, .script = fail_first_path },
		.no_capture = true,
	});
	for (int i = 0; i < CROWD; i++)
		crowd[i] = open_any();
	puts("ready");
	while (!poll(&input, 1, 0) && now_ns() < deadline) {
		take_turn(&crowd[random_between(&seed, 0, CROWD - 1)]);
		lab_run(lab, 10);
	}

	lab->link.path.loss = lab->link.path.ack_loss = 0;
	lab->link.path.script = NULL;
	for (int i = 0; i < CROWD; i++) {
		assoc_settle(crowd[i]);
		retire(crowd[i]);
	}
	printf("# %lu messages arrived intact, through %lu aborts and %lu shutdowns\n", messages,
	       aborts, shutdowns);
	lab_close(lab);
	return !(aborts && shutdowns);
}
