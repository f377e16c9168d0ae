// SPDX-License-Identifier: GPL-2.0
/*
 * sctp-tail: a program that knows nothing of rtor. It prints after how many milliseconds a lost
 * last message went again at an RTT of 180 ms, and then a lone one at 100 ms.
 *
 * With the argument "declines", it first turns RTO Restart off for itself. With "ipv6" it uses
 * that.
 */
#include <stdio.h>
#include <string.h>

#include "lab/assoc.h"

static double play(double rtt_ms, bool lone, const char *mode)
{
	struct lab *lab =
		lab_open(&(struct lab_config){ .path = { rtt_ms }, .ipv6 = !strcmp(mode, "ipv6") });
	struct assoc *assoc = assoc_open(lab, &(struct assoc_config){ .prompt = lone });
	double time;

	if (!strcmp(mode, "declines"))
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
	const char *mode = argc > 1 ? argv[1] : "";
	double tail = play(180, false, mode);

	printf("{\"tail\": %.0f, \"lone\": %.0f}\n", tail, play(100, true, mode));
	return 0;
}
