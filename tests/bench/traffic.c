// SPDX-License-Identifier: GPL-2.0
/*
 * What applications send. The game, SSH, remote desktop and VoIP models take their mean sizes and
 * their mean and median gaps from Table 1 of Petlund et al., "Improving SCTP retransmission delays
 * for time-dependent thin streams".
 */
#include <err.h>
#include <math.h>
#include <string.h>

#include "bench.h"

static double lognormal(uint64_t *seed, double median, double mean)
{
	double radius = sqrt(-2 * log(1 - random_unit(seed)));

	return median *
	       exp(sqrt(2 * log(mean / median)) * radius * cos(2 * M_PI * random_unit(seed)));
}

static uint32_t size_between(uint64_t *seed, double min, double mean, double max)
{
	return (uint32_t)fmin(min - (mean - min) * log(1 - random_unit(seed)), max);
}

static struct message paper(uint64_t *seed, size_t nth)
{
	return (struct message){ 100, 250 };
}

static struct message lone(uint64_t *seed, size_t nth)
{
	return (struct message){ 100, 600 };
}

static struct message twenty(uint64_t *seed, size_t nth)
{
	return (struct message){ 100, 50 };
}

static struct message fifty(uint64_t *seed, size_t nth)
{
	return (struct message){ 100, 20 };
}

static struct message seven(uint64_t *seed, size_t nth)
{
	return (struct message){ 100, 150 };
}

static struct message reply(uint64_t *seed, size_t nth)
{
	return (struct message){ 32000, 10 + 80 * random_unit(seed), 200 };
}

static struct message game(uint64_t *seed, size_t nth)
{
	uint32_t bytes = size_between(seed, 8, 98, 1333);

	return (struct message){ bytes, lognormal(seed, 449, 632) };
}

static struct message ssh(uint64_t *seed, size_t nth)
{
	uint32_t bytes = size_between(seed, 16, 48, 752);

	return (struct message){ bytes, lognormal(seed, 159, 323) };
}

static struct message desktop(uint64_t *seed, size_t nth)
{
	uint32_t bytes = size_between(seed, 8, 111, 1417);

	return (struct message){ bytes, lognormal(seed, 159, 318) };
}

static struct message voip(uint64_t *seed, size_t nth)
{
	uint32_t bytes = size_between(seed, 14, 236, 1267);

	return (struct message){ bytes, random_chance(seed, 0.2) ? 10 : 40 };
}

static struct message request(uint64_t *seed, size_t nth)
{
	return (struct message){ 200, 10 + 80 * random_unit(seed), 400 };
}

static struct message burst(uint64_t *seed, size_t nth)
{
	return (struct message){ 3 * 1400, 1000 };
}

static struct message web(uint64_t *seed, size_t nth)
{
	return (struct message){ size_between(seed, 1000, 6000, 30000), 0 };
}

static struct message mixed(uint64_t *seed, size_t nth)
{
	return nth % 2 ? (struct message){ 150000, 30 } : (struct message){ 100, 80 };
}

/* Seen from a server, whose reply draws the next request. */
static struct message server(uint64_t *seed, size_t nth)
{
	return (struct message){ 100, 10 + 20 * random_unit(seed), 100 };
}

/* The worst case for a learned wait: both ends' ACKs change from prompt to delayed and back. */
static struct message fickle(uint64_t *seed, size_t nth)
{
	struct message message = server(seed, nth);

	if (nth % 100 < 50)
		message.reply_bytes = 0;
	return message;
}

const struct traffic *traffic_find(const char *name)
{
	static const struct traffic all[] = {
		{ "paper", paper },
		{ "lone", lone },
		{ "twenty", twenty },
		{ "fifty", fifty },
		{ "seven", seven },
		{ "reply", reply, .heavy = true },
		{ "game", game },
		{ "ssh", ssh },
		{ "desktop", desktop },
		{ "voip", voip },
		{ "rpc", request },
		{ "burst", burst },
		{ "web", web, .new_connection = true },
		{ "mixed", mixed, .heavy = true },
		{ "server", server },
		{ "fickle", fickle },
	};

	for (size_t i = 0; i < sizeof(all) / sizeof(*all); i++)
		if (!strcmp(all[i].name, name))
			return &all[i];
	errx(2, "no traffic '%s'", name);
}
