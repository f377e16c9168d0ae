// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>
#include <string.h>

#include "loader/hooks.h"
#include "loader/lifecycle.h"
#include "loader/sctp.h"
#include "report/attachments.h"
#include "report/hooks.h"
#include "system/naming.h"
#include "verbs.h"

static enum status load_again(const struct options *options, struct instance *instance)
{
	bool whole = true, adds_sctp = options->given & OPT(SCTP) && !instance->meta.sctp;
	bool is_same_build = instance_is_of_this_build(instance);
	bool adds_hooks = options->given & OPT(DEV);
	struct wishes wishes = options_wishes(options);
	enum status status;

	if (options->given & OPT(NAME) && strcmp(instance->meta.name, options->name) != 0)
		return fail(FAILED, "%s is loaded at %s; unload it or choose another --pin-dir",
			    instance->meta.name, instance->dir);
	if (options->engine > ENGINE_AUTO && options->engine != instance->meta.engine)
		return fail(
			FAILED,
			"rtor is loaded with the %s engine; `rtor reload --engine %s` changes that",
			engine_name(instance->meta.engine), engine_name(options->engine));
	status = lifecycle_check(instance, &whole);

	/* A hook needs the algorithms of its own binary, and their maps. */
	whole &= !adds_hooks || is_same_build;
	wishes.engine = ENGINE_UNSAID;
	wishes.sctp = adds_sctp;
	if (!status && (!whole || adds_sctp))
		status = lifecycle_reload(instance, NULL, wishes);
	else if (!status && is_same_build)
		status = hooks_check(&wishes)		       ?:
				 hooks_refresh(instance, NULL) ?:
								 hooks_add(instance, &wishes);
	if (status)
		return status;
	if (adds_sctp)
		puts(SCTP_IS_ON);
	if (adds_hooks)
		hooks_print_outcome(instance);
	if (!adds_sctp && !adds_hooks)
		printf("Already loaded at %s; `rtor reload` applies a changed file or binary.\n",
		       instance->dir);
	return OK;
}

enum status verb_load(const struct options *options, struct instance *instance)
{
	const struct meta *meta = &instance->meta;
	enum status status = instance_find(instance);
	static struct conffile file;

	if (status)
		return status;
	if (instance_loaded(instance)) {
		instance_close(instance);
		return instance_open(instance) ?: load_again(options, instance);
	}

	status = conffile_read(&file, options->config, options->name, cgroup_parse);
	status = status ?: lifecycle_start(instance, options->name, &file, options_wishes(options));
	if (status)
		return status;
	printf("Loaded");
	for (enum algo_id id = 0, shown = 0; id < ALGO_COUNT; id++)
		if (!*meta->unavailable[id])
			printf("%s %s", shown++ ? "," : "", algo_name(meta->name, id).text);
	printf(" with the %s engine; the maps are in %s.\n", engine_name(meta->engine),
	       instance->dir);
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (*meta->unavailable[id])
			printf("%s is unavailable: %s.\n", algo_name(meta->name, id).text,
			       meta->unavailable[id]);
	if (meta->sctp)
		puts(SCTP_IS_ON);
	hooks_print_outcome(instance);
	conffile_print_attachments(&file, meta->name, "Attached");
	return OK;
}
