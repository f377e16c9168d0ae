// SPDX-License-Identifier: GPL-2.0
/*
 * demo NAME [PIN_DIR]: a lost tail with cubic and rtor, and a lone loss with cubic and rtor_thin.
 * With PIN_DIR it hooks a device too, for held copies and rtor_dup.
 */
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

/* The second loss, since rtor_dup spends nothing on a path that has shown none. */
static double show_lone_loss(const char *title, const char *algo, const char *hook)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = { LONE_RTT_MS }, .hook = hook });
	struct stream *stream = stream_open(lab, algo);
	struct run run = { lab, .segment_size = MESSAGE_SIZE };

	send_messages(stream, 4);
	lose_message(stream, 1);
	run.lost = scene_lone_message(stream);
	run.waited_ms = waited_ms(&run);
	printf("\n%s\n", title);
	print_timeline(&run, run.lost);
	lab_close(lab);
	return run.waited_ms;
}

/* Returns whether each was faster than the one before. */
static bool show_lone_losses(const char *name, const char *hook)
{
	const struct {
		const char *title, *suffix, *hook;
	} ours[] = { { "rtor_thin", "_thin" },
		     { "rtor_thin on a hooked device", "_thin", hook },
		     { "rtor_dup on a hooked device", "_dup", hook } };
	double waited[4] = { show_lone_loss("cubic", "cubic", NULL) };
	const int count = hook ? 3 : 1;
	bool each_is_faster = true;
	char algo[32];

	for (int i = 0; i < count; i++) {
		snprintf(algo, sizeof(algo), "%s%s", name, ours[i].suffix);
		waited[i + 1] = show_lone_loss(ours[i].title, algo, ours[i].hook);
		each_is_faster &= waited[i + 1] < waited[i];
	}
	printf("\nResent after %.0f ms with cubic", waited[0]);
	for (int i = 0; i < count; i++)
		printf("%s %.0f ms with %s", i + 1 < count ? "," : " and", waited[i + 1],
		       ours[i].title);
	printf(": %.0f ms saved.\n", waited[0] - waited[count]);
	return each_is_faster;
}

int main(int argc, char **argv)
{
	double stock, ours;

	if (argc != 2 && argc != 3)
		errx(2, "usage: demo NAME [PIN_DIR]");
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
	return !show_lone_losses(argv[1], argv[2]);
}
