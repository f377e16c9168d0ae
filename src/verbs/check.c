// SPDX-License-Identifier: GPL-2.0
#include <stdio.h>

#include "base/output.h"
#include "report/reach.h"
#include "verbs.h"

static void print_text(const struct programs *programs)
{
	printf("kernel %s (HZ=%u) can run rtor\nalgorithms:\n", kernel_release(), kernel_hz());
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		printf("  %-15s %-6s %s%s\n", algo_name(RTOR_ALGO_CUBIC, id).text, algos[id].base,
		       programs->algo[id].bpf ? "available" : "unavailable: ",
		       programs->unavailable[id]);
	if (programs->wants_sctp)
		puts("SCTP: available");
	reach_print(programs->engine);
}

static void print_as_json(const struct programs *programs, bool supported)
{
	json_object *report = json_object_new_object();

	put_bool(report, "supported", supported);
	put_text(report, "reason", supported ? NULL : error_message());
	put_text(report, "kernel", kernel_release());
	put_number(report, "hz", kernel_hz());
	if (supported) {
		json_object *list = put_array(report, "algorithms");

		for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
			struct algo_name name = algo_name(RTOR_ALGO_CUBIC, id);

			algo_to_json(list, id, &name,
				     programs->algo[id].bpf ? NULL : programs->unavailable[id]);
		}
		reach_to_json(report, programs->engine);
	}
	print_json(report);
}

/* The verifier is the only sure test, so this loads the programs; it registers and pins nothing. */
enum status verb_check(const struct options *options, struct instance *instance)
{
	struct programs programs = { .engine = options->engine ?: ENGINE_AUTO,
				     .wants_sctp = options->given & OPT(SCTP) };
	enum status status = probe_privileges();

	status = status ?: programs_load(&programs, RTOR_ALGO_CUBIC, &instance->maps, false);
	if (options->given & OPT(JSON))
		print_as_json(&programs, !status);
	else if (!status)
		print_text(&programs);
	programs_close(&programs);
	return status;
}
