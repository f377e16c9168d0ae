// SPDX-License-Identifier: GPL-2.0
#include <ctype.h>
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/lock.h"
#include "settings/keys.h"
#include "verbs/verbs.h"

#define COMMON_OPTIONS (OPT(PIN_DIR) | OPT(VERBOSE) | OPT(HELP) | OPT(VERSION))
#define HOOK_OPTIONS (OPT(DEV) | OPT(NETNS) | OPT(PID))
#define RULE_OPTIONS                                                                       \
	(OPT(THIN) | OPT(DUP) | OPT(SHARE) | OPT(NAME) | OPT(ALGO) | OPT(PORT) | OPT(TO) | \
	 OPT(SCTP))

static const struct verb {
	const char *name;
	verb_fn *run;
	const char *usage;
	const char *help;
	unsigned int options; /* besides the common ones */
	int min_args, max_args;
	enum {
		NO_LOCK,
		LOCKS,
		LOCKS_IF_IT_CAN
	} locks; /* an off switch must always work */
	const char *example;
} verbs[] = {
	{ "status", verb_status, "",
	  "whether each attachment is working, and what is loaded (the default)",
	  .options = OPT(JSON) | OPT(HEALTH), .example = "rtor status --health" },
	{ "check", verb_check, "", "whether this kernel can run rtor, and whether a file is valid",
	  .options = OPT(JSON) | OPT(CONFIG) | OPT(NAME) | OPT(ENGINE) | OPT(SCTP) | HOOK_OPTIONS,
	  .example = "rtor check --config rtor.conf" },
	{ "load", verb_load, "", "register the algorithms, and leave them running",
	  .options = OPT(NAME) | OPT(CONFIG) | OPT(ENGINE) | OPT(SCTP) | HOOK_OPTIONS,
	  .locks = LOCKS, .example = "rtor load --dev eth0" },
	{ "reload", verb_reload, "",
	  "apply the configuration file, and move to this binary's programs",
	  .options = OPT(CONFIG) | OPT(ENGINE) | OPT(SCTP) | HOOK_OPTIONS, .locks = LOCKS,
	  .example = "rtor reload --config /etc/rtor.conf" },
	{ "unload", verb_unload, "", "remove them, or only unhook --dev; live connections carry on",
	  .options = OPT(ALL) | HOOK_OPTIONS, .locks = LOCKS_IF_IT_CAN, .example = "rtor unload" },
	{ "get", verb_get, "[KEY]", "show the settings, or one", .options = OPT(JSON),
	  .max_args = 1, .example = "rtor get rrthresh" },
	{ "set", verb_set, "KEY VALUE", "change a setting, for live connections too", .min_args = 2,
	  .max_args = 2, .example = "rtor set rrthresh 6" },
	{ "stats", verb_stats, "[CGROUP]",
	  "show the counters, or an attachment's delivery times beside its control group's",
	  .options = OPT(JSON) | OPT(ALL) | OPT(PROMETHEUS) | OPT(RESET) | OPT(WATCH) | OPT(PID),
	  .max_args = 1, .example = "rtor stats nginx.service" },
	{ "run", verb_run, "-- COMMAND...", "run a command whose TCP connections use rtor",
	  .options = RULE_OPTIONS | OPT(USER), .min_args = 1, .max_args = INT_MAX, .locks = LOCKS,
	  .example = "rtor run --thin --user redis -- redis-server" },
	{ "attach", verb_attach, "CGROUP",
	  "give rtor to the TCP connections of a cgroup or systemd unit",
	  .options = RULE_OPTIONS | OPT(PID), .min_args = 1, .max_args = 1, .locks = LOCKS,
	  .example = "rtor attach nginx.service --thin --port 80,443 --to 10.0.0.0/8" },
	{ "detach", verb_detach, "CGROUP", "stop giving it to them", .options = OPT(PID),
	  .min_args = 1, .max_args = 1, .locks = LOCKS_IF_IT_CAN,
	  .example = "rtor detach nginx.service" },
	{ "watch", verb_watch, "", "hook devices as they come, and keep every hook whole",
	  .example = "rtor watch" },
	{ "sockets", verb_sockets, "", "list the connections and associations that use rtor",
	  .options = OPT(JSON) | OPT(ALL), .example = "rtor sockets --all" },
	{ "trace", verb_trace, "", "show each restart, retransmission and timeout as it happens",
	  .options = OPT(JSON), .example = "rtor trace --json" },
	{ "help", NULL, "[VERB]", "show this text, or a verb's options and an example",
	  .max_args = 1, .example = "rtor help attach" },
};

static const char examples[] =
	"  rtor run --thin --user redis -- redis-server\n"
	"  rtor attach nginx.service --thin --share 10 && rtor stats nginx.service\n"
	"  rtor attach game.service --dup && rtor watch\n"
	"  rtor attach nginx.service --port 80,443 --to 10.0.0.0/8\n"
	"  rtor check && rtor load     then setsockopt(TCP_CONGESTION, \"rtor\") in the program\n"
	"  rtor load --sctp && rtor attach diameter.service --sctp\n"
	"  rtor set rrthresh 6\n"
	"  rtor stats --watch\n"
	"  rtor status --json\n";

static void print_option(const struct option_info *info)
{
	char left[64];

	snprintf(left, sizeof(left), "--%s %s", info->name, info->argument ?: "");
	printf(info->letter ? "  -%c, " : "      ", info->letter);
	printf("%-16s %s", left, info->help);
}

static void print_algorithms(void)
{
	puts("\nAlgorithms:");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		printf("  %-20s %s\n", algo_name(RTOR_ALGO_CUBIC, id).text, algos[id].help);
}

static void print_keys(void)
{
	puts("\nKeys:");
	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++)
		printf("  %-20s %s (default %s)\n", settings[key].name, settings[key].help,
		       setting_format(key, settings[key].initial).text);
}

static void print_help(void)
{
	char left[64];

	puts("Usage: rtor [VERB] [OPTIONS]\n\n"
	     "Faster loss recovery for thin TCP and SCTP streams: RTO Restart (RFC 7765).\n\nVerbs:");
	for_each(verb, verbs) {
		snprintf(left, sizeof(left), "%s %s", verb->name, verb->usage);
		printf("  %-20s %s\n", left, verb->help);
	}
	puts("\nOptions:");
	for_each(info, option_info) {
		unsigned int bit = 1U << (info - option_info);
		const char *separator = " [";

		print_option(info);
		for_each(verb, verbs) {
			if (verb->options & bit) {
				printf("%s%s", separator, verb->name);
				separator = " ";
			}
		}
		puts(bit & COMMON_OPTIONS ? "" : "]");
	}
	print_algorithms();
	print_keys();
	printf("\nExamples:\n%s", examples);
}

static void print_verb_help(const struct verb *verb)
{
	printf("Usage: rtor %s [OPTIONS] %s\n\n%c%s.\n\nOptions:\n", verb->name, verb->usage,
	       toupper(*verb->help), verb->help + 1);
	for_each(info, option_info) {
		if ((verb->options | COMMON_OPTIONS) & 1U << (info - option_info)) {
			print_option(info);
			putchar('\n');
		}
	}
	if (verb->options & OPT(ALGO))
		print_algorithms();
	if (verb->options & OPT(CONFIG) || strstr(verb->usage, "KEY"))
		print_keys();
	printf("\nExample:\n  %s\n", verb->example);
}

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	(void)level;
	return vfprintf(stderr, format, args);
}

static enum status check_hook_usage(const struct options *options)
{
	unsigned int where = options->given & (OPT(NETNS) | OPT(PID));
	unsigned long pid;

	if (where && !(options->given & OPT(DEV)))
		return fail(BAD_INPUT, "--%s only says where to look for --dev; add that",
			    option_info[__builtin_ctz(where)].name);
	if (where & (where - 1))
		return fail(BAD_INPUT, "--netns and --pid both name a namespace; give one");
	if (options->pid && !parse_number(options->pid, INT_MAX, &pid))
		return fail(BAD_INPUT, "'%s' is not a value for --pid; give a process's number",
			    options->pid);
	if (options->given & OPT(DEV) && options->given & OPT(ALL))
		return fail(BAD_INPUT,
			    "--all unloads everything, and --dev only unhooks; give one");
	return OK;
}

static enum status check_usage(const struct verb *verb, const struct options *options)
{
	unsigned int stray = options->given & ~(verb->options | COMMON_OPTIONS);
	int replaced = options->pid && verb->max_args; /* it stands for the argument */

	if (stray)
		return fail(BAD_INPUT, "%s does not take --%s; see `rtor help %s`", verb->name,
			    option_info[__builtin_ctz(stray)].name, verb->name);
	if (verb->options & OPT(DEV) && check_hook_usage(options))
		return BAD_INPUT;
	if (options->arg_count + replaced < verb->min_args)
		return fail(BAD_INPUT, "%s needs %s; see `rtor help %s`", verb->name, verb->usage,
			    verb->name);
	if (options->arg_count + replaced > verb->max_args)
		return fail(BAD_INPUT, "%s does not take '%s'%s; see `rtor help %s`", verb->name,
			    options->args[verb->max_args - replaced],
			    replaced ? " beside --pid" : "", verb->name);
	return OK;
}

static enum status run_verb(const struct verb *verb, const struct options *options)
{
	struct instance instance = INSTANCE_AT(options->pin_dir);
	enum status status = check_usage(verb, options);

	/* check reports missing privileges as one of its findings. */
	if (!status && verb->run != verb_check)
		status = probe_privileges();
	if (!status && verb->locks == LOCKS)
		status = lock_take(instance.dir);
	if (!status && verb->locks == LOCKS_IF_IT_CAN)
		lock_try(instance.dir);
	status = status ?: verb->run(options, &instance);
	instance_close(&instance);
	lock_release();
	return status;
}

static enum status run(const struct options *options)
{
	bool asks = options->verb && !strcmp(options->verb, "help");
	const char *name = asks ? options->args[0] : options->verb;

	asks |= !!(options->given & OPT(HELP));
	if (asks && !name) {
		print_help();
		return OK;
	}
	if (!asks && options->given & OPT(VERSION)) {
		printf("rtor %s\n", rtor_version);
		return OK;
	}
	libbpf_set_print(options->given & OPT(VERBOSE) ? print_libbpf : NULL);
	for_each(verb, verbs) {
		if (strcmp(verb->name, name ?: "status") != 0)
			continue;
		if (!asks)
			return run_verb(verb, options);
		print_verb_help(verb);
		return OK;
	}
	return fail(BAD_INPUT, "unknown verb '%s'; see `rtor --help`", name);
}

int main(int argc, char **argv)
{
	struct options options;
	enum status status = options_parse(&options, argc, argv);

	status = status ?: run(&options);
	if ((fflush(stdout) || ferror(stdout)) && !status)
		status = fail_errno("cannot write the output");
	if (status && *error_message())
		error_print();
	options_free(&options);
	return status;
}
