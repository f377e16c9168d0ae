// SPDX-License-Identifier: GPL-2.0
/* Scripts over TCP, with each algorithm at the sender's end and cubic at the other. */
#include <err.h>
#include <netinet/in.h>
#include <stdio.h>
#include <string.h>

#include "play.h"
#include "wire/wire.h"

#define UNLIMITED (~0U)

/* A variant is rtor's algorithm, "+thin" and "+always" for those keys, and "+copies" with a hook.
 */
static const struct variant variants[] = {
	{ "rtor", "cubic" },
	{ "rtor_thin", "cubic", true },
	{ "rtor_thin+copies", "cubic", true, true },
	{ "rtor_dup+copies", "cubic", true, true, true },
	{ "rtor_dup+copies+always", "cubic", true, true, true },
	{ "rtor_reno", "reno" },
	{ "rtor_reno+thin", "reno", true },
	{ "rtor_bbr", "bbr" },
	{ "rtor_bbr+thin", "bbr", true },
	{ "rtor_bbr+thin+copies", "bbr", true, true },
	{},
};

static const struct variant hooked_variants[] = {
	{ "rtor_thin+copies", "cubic" },
	{ "rtor_dup+copies+always", "cubic" },
	{},
};

static void *open_stream(struct lab *lab, const char *name)
{
	char base[8] = "cubic";

	if (strncmp(name, "rtor", 4) != 0)
		return stream_open(lab, name);
	sscanf(name, "rtor_%7[a-z]", base);
	set_directly(RTOR_KEY_THIN, !!strstr(name, "+thin"));
	set_directly(RTOR_KEY_DUP_ALWAYS, !!strstr(name, "+always"));
	if (strstr(name, "+copies")) {
		netns_hook(&lab->netns[SENDER], LAB_DEVICE, getenv("RTOR_PIN_DIR"));
		align_start(lab);
	}
	return stream_open(lab, ours(base));
}

static void act(void *connection, const struct step *step)
{
	struct end *end = &((struct stream *)connection)->end[step->side];

	switch (step->action) {
	case WRITE:
		stream_send(connection, step->side, step->value);
		break;
	case READ_EVERY:
		end_read_by_itself(end, !step->value);
		break;
	case NAGLE:
		end_set_option(end, IPPROTO_TCP, TCP_NODELAY, !step->value);
		break;
	case CORK:
		end_set_option(end, IPPROTO_TCP, TCP_CORK, step->value);
		break;
	case LINEAR_TIMEOUTS:
		end_set_option(end, IPPROTO_TCP, TCP_THIN_LINEAR_TIMEOUTS, step->value);
		break;
	case PACING_RATE:
		end_set_option(end, SOL_SOCKET, SO_MAX_PACING_RATE, step->value ?: UNLIMITED);
		break;
	case SEND_BUFFER:
		end_set_option(end, SOL_SOCKET, SO_SNDBUF, step->value);
		break;
	case HALF_CLOSE:
		end_shut_down(end);
		break;
	default:
		errx(1, "no such step");
	}
}

static void read_once(void *connection, enum side side)
{
	end_read(&((struct stream *)connection)->end[side]);
}

static uint64_t received(const void *connection, enum side side)
{
	return ((const struct stream *)connection)->end[side].received;
}

static void close_stream(void *connection)
{
	lab_close(((struct stream *)connection)->lab);
}

const struct player tcp_player = { variants, open_stream,  act,		 read_once,
				   received, close_stream, WAY_ETHERNET, script_generate };

const struct player hazard_player = {
	hooked_variants, open_stream,  act,	     read_once,
	received,	 close_stream, WAY_ETHERNET, script_generate_hazard
};
