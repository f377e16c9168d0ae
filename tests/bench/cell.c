// SPDX-License-Identifier: GPL-2.0
/* How the lab is set up for a cell and a contender, and what the cell is called. */
#include "bench.h"

struct lab_config contender_config(const struct contender *contender)
{
	return (struct lab_config){
		.no_capture = true,
		.route_rto_min_ms = contender->route_rto_min_ms,
		.sysctl = { contender->linear ? "tcp_thin_linear_timeouts=1" : contender->sysctl },
		.hook = contender->hook,
	};
}

struct lab_config cell_config(const struct cell *cell, const struct contender *contender)
{
	struct lab_config config = contender_config(contender);

	config.path = (struct path){ cell->rtt_ms, cell->ack_delay_ms, cell->receiver == LWIP };
	if (cell->receiver == WINDOWS || cell->receiver == LWIP)
		config.sysctl[1] = "tcp_timestamps=0";
	if (cell->receiver == LWIP)
		config.sysctl[2] = "tcp_sack=0";
	return config;
}

const char *weather_name(const struct cell *cell)
{
	static const char *const names[] = { "uniform", "bursty", "lost-acks",
					     "spikes",	"steps",  "beacon" };

	return names[cell->weather];
}

const char *receiver_name(const struct cell *cell)
{
	static const char *const names[] = { "Linux", "Windows", "macOS", "lwIP" };

	return names[cell->receiver];
}
