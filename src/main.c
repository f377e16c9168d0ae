// SPDX-License-Identifier: GPL-2.0
#include <limits.h>
#include <stdio.h>
#include <string.h>

#include "base/lock.h"
#include "settings/keys.h"
#include "verbs/verbs.h"

#define COMMON_OPTIONS (OPT(PIN_DIR) | OPT(VERBOSE) | OPT(HELP) | OPT(VERSION))
#define RULE_OPTIONS (OPT(ALGO) | OPT(PORT) | OPT(TO) | OPT(SCTP))

static const struct verb {
	const char *name;
	verb_fn *run;
	const char *usage;
	const char *help;
	unsigned int options; /* besides the common ones */
	int min_args, max_args;
	bool locks;
} verbs[] = {
	{ "status", verb_status, "", "what is loaded, and where it cannot act (the default)",
	  .options = OPT(JSON) },
	{ "check", verb_check, "", "whether this kernel can run rtor, and what it can do here",
	  .options = OPT(JSON) | OPT(ENGINE) | OPT(SCTP) },
	{ "load", verb_load, "", "register the algorithms, and leave them running",
	  .options = OPT(NAME) | OPT(CONFIG) | OPT(ENGINE) | OPT(SCTP), .locks = true },
	{ "reload", verb_reload, "",
	  "apply the configuration file, and move to this binary's programs",
	  .options = OPT(CONFIG) | OPT(ENGINE) | OPT(SCTP), .locks = true },
	{ "unload", verb_unload, "", "remove them; live connections carry on without restarts",
	  .locks = true },
	{ "get", verb_get, "[KEY]", "show the settings, or one", .options = OPT(JSON),
	  .max_args = 1 },
	{ "set", verb_set, "KEY VALUE", "change a setting, for live connections too", .min_args = 2,
	  .max_args = 2, .locks = true },
	{ "stats", verb_stats, "", "show the counters",
	  .options = OPT(JSON) | OPT(PROMETHEUS) | OPT(RESET) | OPT(WATCH) },
	{ "run", verb_run, "-- COMMAND...", "run a command whose TCP connections use rtor",
	  .options = RULE_OPTIONS | OPT(USER), .min_args = 1, .max_args = INT_MAX, .locks = true },
	{ "attach", verb_attach, "CGROUP", "give rtor to the new TCP connections of a cgroup",
	  .options = RULE_OPTIONS, .min_args = 1, .max_args = 1, .locks = true },
	{ "detach", verb_detach, "CGROUP", "stop doing so", .min_args = 1, .max_args = 1,
	  .locks = true },
	{ "sockets", verb_sockets, "", "list the connections that use rtor", .options = OPT(JSON) },
	{ "trace", verb_trace, "", "show each restart, retransmission and timeout as it happens",
	  .options = OPT(JSON) },
};

static const char examples[] =
	"  rtor check && rtor load     then setsockopt(TCP_CONGESTION, \"rtor\") in the program\n"
	"  rtor run --user redis -- redis-server\n"
	"  rtor attach /system.slice/nginx.service --port 443 --to 10.0.0.0/8\n"
	"  rtor load --sctp && rtor attach /system.slice/diameter.service --sctp\n"
	"  rtor set rrthresh 6\n"
	"  rtor stats --watch\n"
	"  rtor status --json\n";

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

		snprintf(left, sizeof(left), "--%s %s", info->name, info->argument ?: "");
		printf(info->letter ? "  -%c, " : "      ", info->letter);
		printf("%-16s %s", left, info->help);
		for_each(verb, verbs) {
			if (verb->options & bit) {
				printf("%s%s", separator, verb->name);
				separator = " ";
			}
		}
		puts(bit & COMMON_OPTIONS ? "" : "]");
	}
	puts("\nAlgorithms:");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		printf("  %-20s %s\n", algo_name(RTOR_ALGO_CUBIC, id).text, algos[id].help);
	puts("\nKeys:");
	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT; key++)
		printf("  %-20s %s (default %s)\n", settings[key].name, settings[key].help,
		       setting_format(key, settings[key].initial).text);
	printf("\nExamples:\n%s", examples);
}

static int print_libbpf(enum libbpf_print_level level, const char *format, va_list args)
{
	(void)level;
	return vfprintf(stderr, format, args);
}

static enum status check_usage(const struct verb *verb, const struct options *options)
{
	unsigned int stray = options->given & ~(verb->options | COMMON_OPTIONS);

	if (stray)
		return fail(BAD_INPUT, "%s does not take --%s; see `rtor --help`", verb->name,
			    option_info[__builtin_ctz(stray)].name);
	if (options->arg_count < verb->min_args)
		return fail(BAD_INPUT, "%s needs %s; see `rtor --help`", verb->name, verb->usage);
	if (options->arg_count > verb->max_args)
		return fail(BAD_INPUT, "%s does not take '%s'; see `rtor --help`", verb->name,
			    options->args[verb->max_args]);
	return OK;
}

static enum status run_verb(const struct verb *verb, const struct options *options)
{
	struct instance instance = INSTANCE_AT(options->pin_dir);
	enum status status = check_usage(verb, options);

	/* check reports missing privileges as one of its findings. */
	if (!status && verb->run != verb_check)
		status = probe_privileges();
	if (!status && verb->locks)
		status = lock_take();
	status = status ?: verb->run(options, &instance);
	instance_close(&instance);
	lock_release();
	return status;
}

static enum status run(const struct options *options)
{
	if (options->given & OPT(HELP)) {
		print_help();
		return OK;
	}
	if (options->given & OPT(VERSION)) {
		printf("rtor %s\n", rtor_version);
		return OK;
	}
	libbpf_set_print(options->given & OPT(VERBOSE) ? print_libbpf : NULL);
	for_each(verb, verbs)
		if (!strcmp(verb->name, options->verb ?: "status"))
			return run_verb(verb, options);
	return fail(BAD_INPUT, "unknown verb '%s'; see `rtor --help`", options->verb);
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
