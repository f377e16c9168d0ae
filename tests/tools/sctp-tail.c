// SPDX-License-Identifier: GPL-2.0
/*
 * sctp-tail: a program that knows nothing of rtor. It prints after how many milliseconds a lost
 * last message went again at an RTT of 180 ms, and then a lone one at 100 ms.
 *
 * With an argument, it first turns RTO Restart off for itself.
 */
#include <stdio.h>

#include "lab/assoc.h"

static double play(double rtt_ms, bool lone, bool declines)
{
	struct lab *lab = lab_open(&(struct lab_config){ .path = { rtt_ms } });
	struct assoc *assoc = assoc_open(lab, &(struct assoc_config){ .prompt = lone });
	double time;

	if (declines)
		assoc_set(assoc, SCTP_RTO_RESTART, false);
	if (lone) {
		link_drop(&lab->link, 16, 1);
		assoc_exchange(assoc, 17);
	}
	time = assoc_gap_ms(assoc, lone ? 16 : assoc_lose_tail(assoc), 0);
	close_with_lab(assoc);
	return time;
}

int main(int argc, char **argv)
{
	double tail = play(180, false, argc > 1);

	printf("{\"tail\": %.0f, \"lone\": %.0f}\n", tail, play(100, true, argc > 1));
	return 0;
}
