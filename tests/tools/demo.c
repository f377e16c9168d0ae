// SPDX-License-Identifier: GPL-2.0
/* A lost tail with cubic and rtor, and a lone loss with cubic and rtor_thin: demo NAME_OF_RTOR */
#include <err.h>
#include <stdio.h>

#include "lab/scenes.h"

#define RTT_MS 80
#define LONE_RTT_MS 20
#define RUNS 5

struct run {
	struct lab *lab;
	uint32_t lost, segment_size;
	double waited_ms; /* from the lost send to its repeat */
};

static double waited_ms(const struct run *run)
{
	return to_ms(lab_transmission(run->lab, run->lost, 1)->time -
		     lab_transmission(run->lab, run->lost, 0)->time);
}

/* The kernel rounds long timeouts up to a grid of 8 jiffies, so runs start all across one step. */
static struct run play(const char *algo, int number)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = { RTT_MS, .ack_delay_ms = 40 } });
	int64_t step = (int64_t)(8 * jiffy_ms() * MS);
	struct run run = { .lab = lab };
	struct stream *stream;

	lab_run_until(lab, (now_ns() / step + 1) * step + number * step / RUNS);
	stream = stream_open(lab, algo);
	run.lost = scene_figure_1(stream);
	run.segment_size = full_segment(stream);
	run.waited_ms = waited_ms(&run);
	return run;
}

static void print_timeline(const struct run *run, uint32_t from)
{
	const struct lab *lab = run->lab;
	uint32_t size = run->segment_size;
	const struct segment *first = lab_transmission(lab, from, 0);

	for (const struct segment *seen = first; seen < lab->capture + lab->captured; seen++) {
		printf("  %6.1f ms  ", to_ms(seen->time - first->time));
		if (seen->from == RECEIVER)
			printf("<--  ACK up to segment %u (RTO is %u ms)\n",
			       (seen->ack - first->seq) / size, seen->rto_us / 1000);
		else
			printf("-->  segment %u%s%s\n", (seen->seq - first->seq) / size + 1,
			       seen->resent ? " again" : "", seen->dropped ? ", lost" : "");
	}
}

static int by_wait(const void *a, const void *b)
{
	double first = ((const struct run *)a)->waited_ms,
	       second = ((const struct run *)b)->waited_ms;

	return (first > second) - (first < second);
}

static double show_median(const char *title, const char *algo)
{
	struct run runs[RUNS];

	for (int i = 0; i < RUNS; i++)
		runs[i] = play(algo, i);
	qsort(runs, RUNS, sizeof(*runs), by_wait);
	printf("\n%s (the median of %d runs, which resent after %.0f to %.0f ms)\n", title, RUNS,
	       runs[0].waited_ms, runs[RUNS - 1].waited_ms);
	print_timeline(&runs[RUNS / 2], runs[RUNS / 2].lost - 2 * runs[RUNS / 2].segment_size);
	for (int i = 0; i < RUNS; i++)
		lab_close(runs[i].lab);
	return runs[RUNS / 2].waited_ms;
}

static double show_lone_loss(const char *title, const char *algo)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = { LONE_RTT_MS } });
	uint32_t lost = scene_lone_message(stream_open(lab, algo));
	struct run run = { lab, lost, MESSAGE_SIZE };
	double waited = waited_ms(&run);

	printf("\n%s\n", title);
	print_timeline(&run, lost);
	lab_close(lab);
	return waited;
}

int main(int argc, char **argv)
{
	double stock, ours;
	char thin[32];

	if (argc != 2)
		errx(2, "usage: demo ALGORITHM");
	setlinebuf(stdout);
	printf("Three segments cross a link with a round trip of %d ms, and the last is lost.\n"
	       "These are the packets at the sender's interface.\n",
	       RTT_MS);
	stock = show_median("cubic", "cubic");
	ours = show_median("rtor", argv[1]);
	printf("\nResent after %.0f ms with cubic and %.0f ms with rtor: %.0f ms saved.\n", stock,
	       ours, stock - ours);
	if (ours >= stock)
		return 1;

	printf("\n\nOn a connection in use, with a round trip of %d ms, a lone message is lost.\n",
	       LONE_RTT_MS);
	snprintf(thin, sizeof(thin), "%s_thin", argv[1]);
	stock = show_lone_loss("cubic", "cubic");
	ours = show_lone_loss("rtor_thin", thin);
	printf("\nResent after %.0f ms with cubic and %.0f ms with rtor_thin: %.0f ms saved.\n",
	       stock, ours, stock - ours);
	return ours < stock ? 0 : 1;
}
