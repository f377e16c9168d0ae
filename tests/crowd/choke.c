// SPDX-License-Identifier: GPL-2.0
/* A crowd's bottleneck, which one `tc` sets up and changes as it reads its commands. */
#include <err.h>

#include "crowd.h"

/* Of IPv4, and of TCP with timestamps. */
#define HEADERS 52

#define ON_ROUTER "dev " LAB_DEVICE " "

void choke_set_load(const struct choke *choke, double load)
{
	const struct crowd *crowd = choke->crowd;
	const double messages = crowd->streams * crowd->per_second / load;
	const unsigned int segments = (message_size(crowd) - 1) / (MTU - HEADERS) + 1;
	const unsigned int size = message_size(crowd) + segments * HEADERS;
	const unsigned int bytes = crowd->room * size;

	if (crowd->bottleneck == PACKET_POLICER)
		fprintf(choke->tc,
			"action replace police pkts_rate %.0f pkts_burst %u drop index 1\n",
			messages * segments, crowd->room * segments);
	else if (crowd->bottleneck == BYTE_POLICER)
		fprintf(choke->tc,
			"action replace police rate %.0fbps burst %u mtu 64k drop index 1\n",
			messages * size, bytes > MTU ? bytes : MTU);
	else
		fprintf(choke->tc,
			"qdisc replace " ON_ROUTER
			"root handle 1: tbf rate %.0fbps burst 1600 limit %u\n",
			messages * size, bytes > MTU ? bytes : MTU);
	fflush(choke->tc);
}

static void start_tc(struct choke *choke, const struct lab *lab)
{
	netns_enter(&lab->router);
	choke->tc = popen("tc -batch -", "we");
	netns_leave();
	if (!choke->tc)
		err(1, "run tc");
	choke_set_load(choke, choke->crowd->load);
}

/* The first tc is waited for. It leaves the modules loaded, and its own pages for the second. */
struct choke choke_open(struct lab *lab, const struct crowd *crowd)
{
	struct choke choke = { crowd };

	start_tc(&choke, lab);
	if (crowd->bottleneck == FQ_CODEL)
		fputs("qdisc add " ON_ROUTER "parent 1:1 fq_codel\n", choke.tc);
	if (crowd->bottleneck >= BYTE_POLICER)
		fputs("qdisc add " ON_ROUTER "clsact\n"
		      "filter add " ON_ROUTER "egress matchall action police index 1\n",
		      choke.tc);
	choke_close(&choke);
	start_tc(&choke, lab);
	return choke;
}

void choke_close(const struct choke *choke)
{
	if (pclose(choke->tc))
		errx(1, "tc has failed");
}
