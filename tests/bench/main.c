// SPDX-License-Identifier: GPL-2.0
/*
 * bench MESSAGES CONTENDERS JOB...
 *
 * CONTENDERS is a pattern for their names. A job is the number of a cell, "fairness",
 * "cost" or "rough:PATH"; or, with contenders of its own, "rivals:CELL", "program:NAME" or
 * one of the SCTP jobs below. With no arguments, prints the numbers of cells and of cells of
 * rivals, and the programs' names. tests/bench/run drives this.
 */
#include <ctype.h>
#include <err.h>
#include <fnmatch.h>
#include <stdio.h>
#include <string.h>

#include "bench.h"

/* Where held copies are to reach the limit of one and a half round trips. */
#define LIMIT_CELLS(rtt)                                                \
	{ "lone", rtt, 2, ACKS_PROMPT, .only_the_fastest = true },      \
	{                                                               \
		"twenty", rtt, 2, ACKS_PROMPT, .only_the_fastest = true \
	}

static const struct cell cells[] = {
	{ "paper", 100, 5 },
	{ "paper", 100, 1 },
	{ "paper", 1, 5 },
	{ "paper", 20, 5 },
	{ "paper", 250, 5 },
	{ "paper", 100, 5, 40 },
	{ "paper", 100, 5, 200 },
	{ "paper", 100, 5, .weather = BURSTY },
	{ "paper", 100, 5, .weather = LOST_ACKS },
	{ "paper", 100, 1, .weather = SPIKES },
	{ "game", 100, 5 },
	{ "game", 250, 1, 200 },
	{ "ssh", 20, 5, 40 },
	{ "ssh", 100, 1, .weather = BURSTY },
	{ "desktop", 1, 1, 200 },
	{ "desktop", 20, 5, .weather = BURSTY },
	{ "voip", 100, 5 },
	{ "voip", 20, 1, 40 },
	{ "rpc", 1, 1 },
	{ "rpc", 20, 5 },
	{ "burst", 100, 5 },
	{ "burst", 1, 1, 40 },
	{ "web", 20, 1 },
	{ "web", 100, 5, 40 },
	{ "mixed", 10, 1 },
	{ "mixed", 10, 0 },
	{ "mixed", 30, 0 },
	{ "server", 2, 0 },
	{ "fickle", 2, 0 },
	{ "ssh", 20, 0, 40 },
	LIMIT_CELLS(0.3),
	LIMIT_CELLS(2),
	LIMIT_CELLS(20),
	LIMIT_CELLS(60),
	LIMIT_CELLS(100),
	LIMIT_CELLS(250),
	{ "rpc", 0.2, 2, .only_the_fastest = true },
	{ "reply", 0.2, 2, .only_the_fastest = true },
	{ "lone", 20, 2, 40, .receiver = WINDOWS, .only_the_fastest = true },
	{ "twenty", 60, 2, 40, .receiver = WINDOWS, .only_the_fastest = true },
	{ "lone", 20, 2, 100, .receiver = MACOS, .only_the_fastest = true },
	{ "game", 20, 2, 250, .receiver = LWIP, .only_the_fastest = true },
	{ "twenty", 60, 2, .weather = LOST_ACKS, .only_the_fastest = true },
	{ "fifty", 100, 2, .weather = LOST_ACKS, .only_the_fastest = true },
	{ "fifty", 100, 2, .weather = SPIKES, .only_the_fastest = true },
	{ "fifty", 40, 2, .weather = SPIKES, .only_the_fastest = true },
};

static const struct contender contenders[] = {
	{ "cubic", "cubic" },
	{ "bbr", "bbr", .is_slow = true },
	{ "linear", "cubic", true, .is_slow = true },
	{ "linear+8ms", "cubic", true, 8 },
	{ "linear+50ms", "cubic", true, 50, .is_slow = true },
	{ "rto_min=5ms", "cubic", .sysctl = "tcp_rto_min_us=5000" },
	{ "rtor/bpf", "bpf", .is_slow = true },
	{ "rtor/kfunc", "kfunc", .is_slow = true },
	{ "rtor_thin/bpf", "bpf_thin" },
	{ "rtor_thin/kfunc", "kfunc_thin" },
	{ "rtor_thin/copies", "bpf_thin", .hook = "/sys/fs/bpf/bpf" },
	{ "rtor_bbr/copies", "bpf_bbr", .hook = "/sys/fs/bpf/bpf", .only_traffic = "mixed" },
	{ "rtor_dup", "bpf_dup", .hook = "/sys/fs/bpf/bpf" },
};

static const struct {
	const char *name;
	void (*run)(size_t messages);
} sctp_jobs[] = {
	{ "sctp-latency", run_sctp_latency },	    { "sctp-fairness", run_sctp_fairness },
	{ "sctp-window", run_sctp_window },	    { "sctp-share", run_sctp_share },
	{ "sctp-share-reno", run_sctp_share_reno }, { "sctp-lossless", run_sctp_lossless },
};

/* Outside a guest the instance with the bpf engine cannot count on having that name. */
static const char *algo_on_host(const char *algo)
{
	static char name[32];

	if (!getenv("BENCH_BPF") || strncmp(algo, "bpf", 3) != 0)
		return algo;
	snprintf(name, sizeof(name), "%s%s", getenv("BENCH_BPF"), algo + 3);
	return name;
}

static void run_tcp_job(const char *job, const struct contender *contender, size_t messages)
{
	bool compared = !strcmp(contender->name, "cubic") || !strncmp(contender->name, "rtor", 4);
	size_t cell = strtoul(job, NULL, 10);

	if (contender->only_traffic && (!isdigit(*job) || cell >= COUNT(cells) ||
					strcmp(cells[cell].traffic, contender->only_traffic) != 0))
		return;
	if (!strcmp(job, "fairness")) {
		if (compared)
			run_fairness(contender);
	} else if (!strcmp(job, "cost")) {
		if (!strcmp(contender->name, "rtor_thin/copies"))
			run_copy_cost(contender);
		else if (compared && !contender->hook)
			run_cost(contender->name, algo_on_host(contender->algo));
	} else if (!strncmp(job, "rough:", 6)) {
		run_rough(job + 6, contender, messages);
	} else if (cell < COUNT(cells)) {
		if (!cells[cell].only_the_fastest || !contender->is_slow)
			run_latency(&cells[cell], contender, messages);
	} else {
		errx(2, "no job '%s'", job);
	}
}

static void run_job(const char *job, const char *pattern, size_t messages)
{
	if (!strncmp(job, "rivals:", 7))
		return run_rivals(strtoul(job + 7, NULL, 10), pattern, messages);
	if (!strncmp(job, "program:", 8))
		return run_program(job + 8, pattern, messages);
	for (size_t i = 0; i < COUNT(sctp_jobs); i++)
		if (!strcmp(job, sctp_jobs[i].name))
			return sctp_jobs[i].run(messages);
	for (size_t i = 0; i < COUNT(contenders); i++)
		if (!fnmatch(pattern, contenders[i].name, FNM_EXTMATCH))
			run_tcp_job(job, &contenders[i], messages);
}

static void list_jobs(void)
{
	printf("%zu %zu", COUNT(cells), rivals_cells());
	for (size_t i = 0; program_name(i); i++)
		printf(" %s", program_name(i));
	putchar('\n');
}

int main(int argc, char **argv)
{
	setlinebuf(stdout);
	if (argc < 4)
		list_jobs();
	for (int i = 3; i < argc; i++)
		run_job(argv[i], argv[2], strtoul(argv[1], NULL, 10));
	return 0;
}
