// SPDX-License-Identifier: GPL-2.0
#include "attaching.h"

#include <stdio.h>

#include "loader/hook.h"
#include "loader/lifecycle.h"
#include "system/pindir.h"

static enum status load(struct attaching *attaching, const struct options *options,
			struct instance *instance)
{
	struct wishes wishes = { .sctp = options->given & OPT(SCTP) };
	static struct conffile file;
	enum status status =
		options->algo ? rules_set_algo(&attaching->rules, options->algo, options->name) :
				OK;

	status = status ?: conffile_read(&file, NULL, options->name, cgroup_parse);
	status = status ?: lifecycle_start(instance, options->name, &file, wishes);
	attaching->has_loaded = !status;
	return status;
}

enum status attaching_prepare(struct attaching *attaching, const struct options *options,
			      struct instance *instance)
{
	const bool asks = options->given & (OPT(THIN) | OPT(DUP));
	const bool loads = asks || options->given & OPT(SHARE);
	enum status status = instance_find(instance);

	if (!status && loads && !instance_loaded(instance)) {
		status = load(attaching, options, instance);
	} else if (!status) {
		instance_close(instance);
		status = instance_open(instance);
	}
	if (!status && options->algo)
		status = rules_set_algo(&attaching->rules, options->algo, instance->meta.name);
	if (status)
		return status;
	rules_finish(&attaching->rules, instance->meta.name);

	/* That also leaves the programs ready, so that the first hook is made at once. */
	if (asks && instance_is_of_this_build(instance) && hook_probe(instance)) {
		snprintf(attaching->no_hooks, sizeof(attaching->no_hooks), "%s", error_message());
		error_forget();
	}
	return OK;
}

void attaching_undo(const struct attaching *attaching, const char *dir)
{
	struct remains remains;

	if (attaching->has_loaded && !lifecycle_stop(dir, &remains))
		pindir_remove(dir);
}
