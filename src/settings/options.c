// SPDX-License-Identifier: GPL-2.0
#include "options.h"

#include <ctype.h>
#include <getopt.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "algo.h"
#include "list.h"

/* Leaves room in a path for the name of a pin. */
#define PIN_DIR_MAX (PATH_MAX - NAME_MAX - 2)

/* Where `ip netns` keeps them. */
#define NAMED_NAMESPACES "/run/netns/"

/* What getopt returns for a long option: above every letter. */
#define FIRST_LONG 256

const struct option_info option_info[OPT_COUNT] = {
#define X(ID, ...) { __VA_ARGS__ },
	OPTIONS(X)
#undef X
};

static enum status take_option(struct options *options, enum option_id id, const char *value)
{
	options->given |= 1U << id;
	switch (id) {
	case OPT_PIN_DIR:
		options->pin_dir = value;
		if (!*value || strlen(value) > PIN_DIR_MAX)
			return fail(BAD_INPUT, "--pin-dir needs a path of 1 to %d bytes",
				    PIN_DIR_MAX);
		return OK;
	case OPT_NAME:
		options->name = value;
		if (!*value || strlen(value) > INSTANCE_NAME_MAX ||
		    value[strspn(value, "abcdefghijklmnopqrstuvwxyz0123456789_")])
			return fail(
				BAD_INPUT,
				"'%s' is not a value for --name; give 1 to %d lower-case letters, digits or underscores",
				value, INSTANCE_NAME_MAX);
		return OK;
	case OPT_CONFIG:
		options->config = value;
		return OK;
	case OPT_ENGINE:
		return engine_parse(value, &options->engine);
	case OPT_SCTP:
		options->rules.sctp = true;
		return OK;
	case OPT_THIN:
		options->rules.flags |= ASKS_THIN;
		return OK;
	case OPT_DUP:
		options->rules.flags |= ASKS_DUP;
		return OK;
	case OPT_SHARE:
		return rules_set_share(&options->rules, value);
	case OPT_ALGO:
		options->algo = value;
		return OK;
	case OPT_USER:
		options->user = value;
		return OK;
	case OPT_PID:
		options->pid = value;
		snprintf(options->netns, sizeof(options->netns), "/proc/%s/ns/net", value);
		return OK;
	case OPT_NETNS:
		snprintf(options->netns, sizeof(options->netns), "%s%s",
			 strchr(value, '/') ? "" : NAMED_NAMESPACES, value);
		return OK;
	case OPT_DEV:
		return device_names_add(&options->devices, value);
	case OPT_PORT:
		return list_each(value, rules_add_port, &options->rules);
	case OPT_TO:
		return list_each(value, rules_add_prefix, &options->rules);
	default:
		return OK;
	}
}

static void take_word(struct options *options, char *word)
{
	if (options->verb)
		options->args[options->arg_count++] = word;
	else
		options->verb = word;
}

static enum status take_next(struct options *options, int argc, char **argv, bool *more)
{
	struct option long_options[OPT_COUNT + 1] = {};
	char letters[OPT_COUNT + 3] = "-:";
	const char *word = argv[optind];
	int found;

	for (enum option_id id = 0; id < OPT_COUNT; id++) {
		const struct option_info *info = &option_info[id];

		long_options[id] =
			(struct option){ info->name, !!info->argument, NULL, FIRST_LONG + id };
		letters[strlen(letters)] = info->letter;
	}

	found = getopt_long(argc, argv, letters, long_options, NULL);
	*more = found != -1;
	if (found == 1)
		take_word(options, optarg);
	if (found <= 1)
		return OK;
	for (enum option_id id = 0; id < OPT_COUNT; id++)
		if (found == FIRST_LONG + (int)id || found == option_info[id].letter)
			return take_option(options, id, optarg);
	if (found == ':')
		return fail(BAD_INPUT, "%s needs a value; see `rtor --help`", word);
	return fail(BAD_INPUT, "unknown option '%s'; see `rtor --help`", word);
}

enum status options_parse(struct options *options, int argc, char **argv)
{
	enum status status = OK;
	bool more = true;

	*options = (struct options){ .pin_dir = RTOR_PIN_DIR, .name = RTOR_ALGO_CUBIC };
	options->args = calloc(argc + 1, sizeof(*options->args));
	if (!options->args)
		return fail_errno("cannot read the command line");

	while (optind < argc && more && !status) {
		/*
		 * A negative number is a bad value, which deserves a better answer than a bad
		 * option.
		 */
		if (argv[optind][0] == '-' && isdigit((unsigned char)argv[optind][1]))
			take_word(options, argv[optind++]);
		else
			status = take_next(options, argc, argv, &more);

		/* What follows the command that `run` is to run is that command's. */
		if (options->arg_count && !strcmp(options->verb, "run"))
			more = false;
	}
	while (optind < argc)
		take_word(options, argv[optind++]);
	return status ?: rules_check(&options->rules);
}

void options_free(struct options *options)
{
	free(options->args);
}
