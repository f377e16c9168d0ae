// SPDX-License-Identifier: GPL-2.0
/*
 * Real programs across the lab's link, with the server at the sender's end. tests/programs starts
 * them. With LOGS=FOLDER, each play leaves there the time of every request and a record of every
 * packet.
 */
#include <err.h>
#include <fnmatch.h>
#include <limits.h>
#include <math.h>
#include <sched.h>
#include <string.h>

#include "bench.h"
#include "process.h"
#include "wiretap.h"

#define RTT_MS 30
#define LOSS_PERCENT 2

/* Every program's number of connections divides this. */
#define ROUND_NUMBER 100

/* Without loss all requests take much the same time, so fewer do. */
#define LOSSLESS_SHARE 0.25

#define NGINX_READY "start worker process "
#define RUN(option) "build/rtor run --pin-dir /sys/fs/bpf/bpf " option " --"

static const struct program {
	const char *name;
	const char *script;
	const char *arguments;
	const char *ready; /* what the server says once it is */
	double share;	   /* of the usual number of requests */
	bool has_quic;	   /* the script "quic" takes the same arguments */
} programs[] = {
	{ "nginx-new", "nginx", "http/1.1 1k new", NGINX_READY, 0.25, true },
	{ "pgbench", "pgbench", "", "ready to accept", 1 },
	{ "ssh", "ssh", "", "listening", 1 },
	{ "nginx-1k", "nginx", "http/1.1 1k", NGINX_READY, 1 },
	{ "nginx-4k", "nginx", "http/1.1 4k", NGINX_READY, 1 },
	{ "http2-1k", "nginx", "h2 1k", NGINX_READY, 1, true },
	{ "http2-4k", "nginx", "h2 4k", NGINX_READY, 1, true },
	{ "websocket", "websocket", "", "listening", 2.5 },
};

static const struct entrant {
	const char *name;
	const char *launcher[SIDES];
	unsigned int rto_min_ms; /* of both routes, with linear timeouts; unless 0 */
	bool is_lossless;
	bool is_quic;
} entrants[] = {
	{ "cubic" },
	{ "linear+8ms", .rto_min_ms = 8 },
	{ "linear+50ms", .rto_min_ms = 50 },
	{ "thin-server", { RUN("--thin") } },
	{ "thin-both", { RUN("--thin"), RUN("--thin") } },
	{ "dup-server", { RUN("--dup") } },
	{ "dup-both", { RUN("--dup"), RUN("--dup") } },
	{ "QUIC", .is_quic = true },
	{ "lossless-cubic", .is_lossless = true },
	{ "lossless-thin-both", { RUN("--thin"), RUN("--thin") }, .is_lossless = true },
	{ "lossless-dup-both", { RUN("--dup"), RUN("--dup") }, .is_lossless = true },
	{ "lossless-QUIC", .is_lossless = true, .is_quic = true },
};

struct play {
	const struct program *program;
	const struct entrant *entrant;
	size_t count;
	struct process server, client;
	struct wiretap *tap;
};

static struct lab *open_lab(const struct entrant *entrant)
{
	struct lab_config config = contender_config(&(struct contender){
		.linear = entrant->rto_min_ms, .route_rto_min_ms = entrant->rto_min_ms });
	char command[128];
	struct lab *lab;

	config.path.rtt_ms = RTT_MS;
	lab = lab_open(&config);
	if (entrant->rto_min_ms) {
		snprintf(command, sizeof(command),
			 "ip route replace %s dev " LAB_DEVICE " rto_min %ums",
			 netns_address(SENDER, AF_INET), entrant->rto_min_ms);
		netns_shell(&lab->netns[RECEIVER], command);
	}
	return lab;
}

static void perform(struct play *play)
{
	const struct program *program = play->program;
	const struct entrant *entrant = play->entrant;
	const char *script = entrant->is_quic ? "quic" : program->script;
	struct lab *lab = open_lab(entrant);

	process_start(&play->server, lab, SENDER, "%s tests/programs/%s serve",
		      entrant->launcher[SENDER] ?: "", script);
	process_await_words(&play->server, entrant->is_quic ? "listening" : program->ready);
	play->tap = wiretap_start(&lab->link, entrant->is_lossless ? 0 : LOSS_PERCENT,
				  strtoul(getenv("SEED") ?: "0", NULL, 10));
	process_start(&play->client, lab, RECEIVER, "%s tests/programs/%s call %zu %s",
		      entrant->launcher[RECEIVER] ?: "", script, play->count, program->arguments);
	process_await_end(&play->client);
	lab->link.path.script = NULL;
	process_stop(&play->server);
	lab_close(lab);
}

static void clear_away(struct play *play)
{
	process_close(&play->server);
	process_close(&play->client);
	wiretap_free(play->tap);
}

/* Returns the seconds from the start of the first request to the end of the last. */
static double read_latencies(struct play *play, double *latency)
{
	double first = INFINITY, last = 0;
	char line[80], *rest;

	for (size_t i = 0; i < play->count; i++) {
		double end;

		if (!fgets(line, sizeof(line), play->client.output))
			process_fail(&play->client, "some requests failed");
		end = strtod(line, &rest);
		latency[i] = strtod(rest, NULL);
		first = fmin(first, end - latency[i] / 1000);
		last = fmax(last, end);
	}
	return last - first;
}

static void print_row(struct play *play)
{
	double *latency = calloc(play->count, sizeof(double)), seconds, mean;
	const double count = (double)play->count;
	const struct wiretap *tap = play->tap;

	if (!latency)
		err(1, "allocate");
	seconds = read_latencies(play, latency);
	mean = sort_for_mean(latency, play->count);
	printf("programs,%s,%s,%d,%zu,%.2f,%.2f", play->program->name, play->entrant->name,
	       tap->loss_percent, play->count, latency[play->count / 2], mean);
	print_quantile(latency, play->count, 0.99);
	print_quantile(latency, play->count, 0.999);
	printf(",%.1f,%.2f", count / seconds, wiretap_needless_percent(tap));
	for (enum side side = 0; side < SIDES; side++)
		printf(",%.2f,%.0f", (double)tap->packets[side] / count,
		       (double)tap->bytes[side] / count);
	putchar('\n');
	free(latency);
}

static FILE *create_log(const struct play *play, const char *folder, const char *kind)
{
	char path[PATH_MAX];
	FILE *file;

	snprintf(path, sizeof(path), "%s/%s.%s.%s", folder, play->program->name,
		 play->entrant->name, kind);
	file = fopen(path, "we");
	if (!file)
		err(1, "create %s", path);
	return file;
}

static void write_logs(const struct play *play, const char *folder)
{
	FILE *requests = create_log(play, folder, "requests"),
	     *packets = create_log(play, folder, "packets");
	char line[80];

	rewind(play->client.output);
	while (fgets(line, sizeof(line), play->client.output))
		fputs(line, requests);
	wiretap_print(play->tap, packets);
	if (fclose(requests) || fclose(packets))
		err(1, "write the logs in %s", folder);
}

/* So that all that the programs and a hook need has been read from the host before anything is
 * timed. */
static void rehearse(const struct program *program, bool is_quic)
{
	const struct entrant tcp = { .launcher = { RUN("--dup"), RUN("--dup") } },
			     quic = { .is_quic = true };
	struct play play = { program, is_quic ? &quic : &tcp, ROUND_NUMBER };

	perform(&play);
	clear_away(&play);
}

static void measure(const struct program *program, const struct entrant *entrant, size_t requests)
{
	const double share = program->share * (entrant->is_lossless ? LOSSLESS_SHARE : 1);
	struct play play = { program, entrant,
			     ROUND_NUMBER * (size_t)ceil((double)requests * share / ROUND_NUMBER) };
	const char *folder = getenv("LOGS");

	perform(&play);
	print_row(&play);
	if (folder)
		write_logs(&play, folder);
	clear_away(&play);
}

const char *program_name(size_t nth)
{
	return nth < COUNT(programs) ? programs[nth].name : NULL;
}

void run_program(const char *name, const char *pattern, size_t requests)
{
	const struct program *program = programs;
	bool rehearsed[2] = {};

	while (strcmp(program->name, name) != 0)
		if (++program == programs + COUNT(programs))
			errx(2, "no program '%s'", name);

	/* The link shares the guest's one processor with the programs, and must not wait for them.
	 */
	if (sched_setscheduler(0, SCHED_FIFO | SCHED_RESET_ON_FORK, &(struct sched_param){ 1 }))
		err(1, "raise the link's priority");

	for (const struct entrant *each = entrants; each < entrants + COUNT(entrants); each++) {
		if (fnmatch(pattern, each->name, FNM_EXTMATCH) ||
		    (each->is_quic && !program->has_quic))
			continue;
		if (!rehearsed[each->is_quic])
			rehearse(program, each->is_quic);
		rehearsed[each->is_quic] = true;
		measure(program, each, requests);
	}
}
