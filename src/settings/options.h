/* SPDX-License-Identifier: GPL-2.0 */
/* The command line. */
#ifndef RTOR_SETTINGS_OPTIONS_H
#define RTOR_SETTINGS_OPTIONS_H

#include <rtor/rtor.h>

#include "conffile.h"

/* X(ID, long name, short name, argument or NULL, help) */
#define OPTIONS(X)                                                                                             \
	X(JSON, "json", 'j', NULL, "report as JSON")                                                           \
	X(PIN_DIR, "pin-dir", 0, "DIR", "where the maps are pinned (default " RTOR_PIN_DIR ")")                \
	X(NAME, "name", 0, "NAME",                                                                             \
	  "call the algorithms NAME, NAME_reno, ... (default " RTOR_ALGO_CUBIC ")")                            \
	X(CONFIG, "config", 0, "FILE", "the configuration file (default " CONFFILE_PATH ")")                   \
	X(ENGINE, "engine", 0, "NAME",                                                                         \
	  "auto (the default), bpf, or kfunc, which needs the module")                                         \
	X(SCTP, "sctp", 0, NULL, "cover SCTP too, which needs the module")                                     \
	X(DEV, "dev", 0, "NAME,...",                                                                           \
	  "the devices to hook for held copies, or to unhook; auto for a default route's, any for all in use") \
	X(NETNS, "netns", 0, "NAME", "look for --dev in this network namespace, by name or path")              \
	X(THIN, "thin", 0, NULL, "repair lone losses too, and hook the devices that are used")                 \
	X(DUP, "dup", 0, NULL, "the same, and send thin streams twice while a path loses some")                \
	X(SHARE, "share", 0, "PERCENT",                                                                        \
	  "give rtor to this share of the connections, and measure the rest beside them")                      \
	X(ALGO, "algo", 0, "NAME",                                                                             \
	  "the algorithm to give, in place of one on each connection's own base")                              \
	X(PORT, "port", 0, "N,...", "only with one of these local or remote ports")                            \
	X(TO, "to", 0, "PREFIX,...", "only with a peer in one of these prefixes")                              \
	X(USER, "user", 0, "USER", "run the command as this user")                                             \
	X(PID, "pid", 0, "PID",                                                                                \
	  "this process's cgroup in place of CGROUP, or its network namespace for --dev")                      \
	X(ALL, "all", 'a', NULL,                                                                               \
	  "also the counters at zero, other algorithms' connections, or other instances")                      \
	X(HEALTH, "health", 0, NULL,                                                                           \
	  "only the verdicts; exit with 1 unless all that was asked for is in force")                          \
	X(PROMETHEUS, "prometheus", 0, NULL, "report in Prometheus's text format")                             \
	X(RESET, "reset", 0, NULL,                                                                             \
	  "zero the counters, or the cgroup's figures, after showing them")                                    \
	X(WATCH, "watch", 0, NULL, "show the counters every second, until interrupted")                        \
	X(VERBOSE, "verbose", 'v', NULL, "show more, and libbpf's log")                                        \
	X(HELP, "help", 'h', NULL, "show this text")                                                           \
	X(VERSION, "version", 'V', NULL, "show the version")

enum option_id {
#define X(ID, ...) OPT_##ID,
	OPTIONS(X)
#undef X
	OPT_COUNT
};

#define OPT(ID) (1U << OPT_##ID)

struct option_info {
	const char *name;
	char letter;
	const char *argument;
	const char *help;
};

extern const struct option_info option_info[OPT_COUNT];

struct options {
	unsigned int given; /* OPT() of each */
	const char *pin_dir;
	const char *name;
	const char *config; /* NULL unless given */
	enum engine engine;
	const char *algo; /* NULL unless given */
	const char *user;
	const char *pid;
	struct device_names devices;
	char netns[PATH_MAX]; /* the path of theirs; empty for our own */
	struct rules rules;   /* the ports, prefixes and flags */
	const char *verb;     /* NULL for the bare command */
	char **args;	      /* the words after the verb, then NULL */
	int arg_count;
};

/* What a command line asks of a load or reload. */
struct wishes {
	enum engine engine;
	bool sctp;
	const struct device_names *devices; /* NULL for none */
	const char *netns;		    /* likewise */
};

static inline struct wishes options_wishes(const struct options *options)
{
	return (struct wishes){ options->engine, options->given & OPT(SCTP), &options->devices,
				*options->netns ? options->netns : NULL };
}

enum status options_parse(struct options *options, int argc, char **argv);
void options_free(struct options *options);

#endif
