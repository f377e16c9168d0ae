// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "loader/hooks.h"
#include "report/attachments.h"
#include "report/hooks.h"
#include "report/reach.h"
#include "report/redundancy.h"
#include "system/module.h"
#include "system/naming.h"
#include "verbs.h"

struct findings {
	struct conffile file;
	struct programs programs;
	enum engine engine; /* that `rtor load` would use */
	bool sctp;
	bool untried;		      /* those two need the module, which only `rtor load` loads */
	char no_copies[REASON_SIZE];  /* why no device can be hooked, or empty */
	char not_hooked[REASON_SIZE]; /* why one in the file cannot */
};

static void print_text(const struct findings *found)
{
	const struct programs *programs = &found->programs;

	printf("kernel %s (HZ=%u) can run rtor\n", kernel_release(), kernel_hz());
	reach_print_warnings(found->engine);
	puts("algorithms:");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		printf("  %-15s %-6s %s%s", algo_name(RTOR_ALGO_CUBIC, id).text, algos[id].base,
		       *programs->unavailable[id] ? "unavailable: " : "available",
		       programs->unavailable[id]);
		if (programs->is_untried[id])
			printf(", as `rtor load` will load the module %s", algos[id].module);
		putchar('\n');
	}
	printf("held copies: %s%s\n", *found->no_copies ? "unavailable: " : "available",
	       found->no_copies);
	if (!*found->no_copies) {
		hooks_print_limits();
		puts("redundancy: available");
		redundancy_print_limits();
	}
	if (*found->not_hooked)
		printf("warning: a device in the file cannot be hooked now: %s\n",
		       found->not_hooked);
	if (found->sctp)
		puts("SCTP: available");
	if (found->untried)
		puts("module: installed, and `rtor load` will load it; until then its programs cannot be tried");
	reach_print(found->engine);
}

static void add_json(json_object *report, const struct findings *found, bool supported)
{
	const struct programs *programs = &found->programs;
	json_object *list;

	put_bool(report, "supported", supported);
	put_text(report, "reason", supported ? NULL : error_message());
	put_text(report, "kernel", kernel_release());
	put_number(report, "hz", kernel_hz());
	if (!supported)
		return;
	list = put_array(report, "algorithms");
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		struct algo_name name = algo_name(RTOR_ALGO_CUBIC, id);

		algo_to_json(list, id, &name,
			     *programs->unavailable[id] ? programs->unavailable[id] : NULL);
	}
	list = put_object(report, "copies");
	put_bool(list, "available", !*found->no_copies);
	put_text(list, "reason", *found->no_copies ? found->no_copies : NULL);
	put_text(list, "not_hooked", *found->not_hooked ? found->not_hooked : NULL);
	reach_to_json(report, found->engine);
}

/* The verifier is the only sure test, so this loads the programs; it registers and pins nothing. */
static enum status try_programs(struct findings *found, const struct options *options,
				struct maps *maps)
{
	enum engine engine = options->engine ?: found->file.engine ?: ENGINE_AUTO;
	struct programs *programs = &found->programs;
	enum status status;

	found->sctp = options->given & OPT(SCTP) || (options->config && found->file.sctp);
	found->untried = (engine != ENGINE_BPF || found->sctp) && module_awaits_loading();
	programs->engine = found->untried ? ENGINE_BPF : engine;
	programs->wants_sctp = found->sctp && !found->untried;
	status = probe_privileges() ?: programs_load(programs, RTOR_ALGO_CUBIC, maps, false);
	found->engine = found->untried && engine != ENGINE_BPF ? ENGINE_KFUNC : programs->engine;
	return status;
}

/* A kernel without held copies fails the check only if they are asked for. */
static enum status try_hooks(struct findings *found, const struct options *options,
			     struct instance *instance)
{
	const struct wishes wishes = options_wishes(options);
	enum status status = hooks_check(&wishes);

	if (status)
		return status;
	status = hook_probe(instance);
	if (status && (options->devices.count || (options->config && found->file.devices.count)))
		return status;
	snprintf(found->no_copies, REASON_SIZE, "%s", error_message());
	error_forget();
	hooks_check_file(&found->file, found->not_hooked);
	return OK;
}

static void report_file(json_object *report, const struct conffile *file, const char *name,
			bool valid)
{
	if (report) {
		report = put_object(report, "config");
		put_text(report, "path", file->path);
		put_bool(report, "valid", valid);
		put_text(report, "reason", valid ? NULL : error_message());
	} else if (valid) {
		puts("The file is valid.");
		conffile_print_attachments(file, name, "It attaches");
	}
}

/* Anyone can check a file. Without --config, the usual one counts only for its choice of engine. */
enum status verb_check(const struct options *options, struct instance *instance)
{
	json_object *report = options->given & OPT(JSON) ? json_object_new_object() : NULL;
	static struct findings found;
	enum status status =
		conffile_read(&found.file, options->config, options->name, cgroup_parse);

	if (options->config)
		report_file(report, &found.file, options->name, !status);
	if (!options->config || (!status && !probe_privileges())) {
		error_forget();
		status = try_programs(&found, options, &instance->maps) ?:
				 try_hooks(&found, options, instance);
		if (report)
			add_json(report, &found, !status);
		else if (!status)
			print_text(&found);
	}
	if (report)
		print_json(report);
	programs_close(&found.programs);
	return status;
}
