// SPDX-License-Identifier: GPL-2.0
/*
 * The lab's link for other programs: 80 ms, and it loses the tail of every response of three
 * segments. Prints the paths of the server's (192.0.2.1) and the client's namespaces, then for each
 * loss the milliseconds until the segment was sent again. Ends with its input.
 */
#include <poll.h>
#include <stdio.h>
#include <unistd.h>

#include "lab/lab.h"

#define MSS 1448
#define LIFETIME (600 * SECOND)

static void lose_tails(struct packet *packet, void *context)
{
	static struct segment previous, lost;
	struct segment *segment = &packet->segment;

	if (segment->from != SENDER || !segment->length)
		return;
	if (segment->resent && segment->flow == lost.flow && segment->seq == lost.seq) {
		printf("%.0f\n", to_ms(segment->time - lost.time));
	} else if (!segment->resent && segment->length < MSS && previous.length == MSS) {
		segment->dropped = true;
		lost = *segment;
	}
	previous = *segment;
}

int main(void)
{
	struct lab *lab =
		lab_open(&(struct lab_config){ .path = { .rtt_ms = 80, .script = lose_tails } });
	struct pollfd input = { .fd = STDIN_FILENO, .events = POLLIN };
	int64_t deadline = now_ns() + LIFETIME;

	setlinebuf(stdout);
	printf("/proc/%d/fd/%d /proc/%d/fd/%d\n", getpid(), lab->netns[SENDER].fd, getpid(),
	       lab->netns[RECEIVER].fd);
	while (now_ns() < deadline && !poll(&input, 1, 0))
		lab_run(lab, 100);
	lab_close(lab);
	return 0;
}
