// SPDX-License-Identifier: GPL-2.0
#include "programs.h"

#include <stdio.h>

#include "sctp.h"
#include "system/module.h"

/* An algorithm has a build of its own only for the interfaces that make a difference to it. */
static const struct image *image_for(enum algo_id id, const struct kernel *kernel,
				     enum engine engine)
{
	const char *flavour = engine == ENGINE_KFUNC ? "_kfunc" : "";
	char special[IMAGE_NAME_SIZE], plain[IMAGE_NAME_SIZE];

	snprintf(special, sizeof(special), "%s%s%s", algos[id].image, kernel->interface, flavour);
	snprintf(plain, sizeof(plain), "%s%s", algos[id].image, flavour);
	return image_find(special) ?: image_find(plain);
}

static enum status load_algo(struct programs *programs, enum algo_id id, const char *instance_name,
			     const struct kernel *kernel, struct maps *maps, bool load_modules)
{
	const struct algo_name name = algo_name(instance_name, id);
	const struct algo *algo = &algos[id];
	struct object *object = &programs->algo[id];
	const char *missing;
	enum status status;

	if (load_modules && !kernel_has_algorithm(algo->base))
		kernel_request_algorithm(algo->base);
	if (!kernel_has_algorithm(algo->base))
		return fail(
			UNSUPPORTED,
			load_modules ?
				"the kernel has no %s, and could not load the module %s; install it, then reload rtor" :
				"%s is not in the kernel now; `rtor load` will try the module %s",
			algo->base, algo->module);

	status = object_open_algo(object, image_for(id, kernel, programs->engine), instance_name,
				  id);
	if (status)
		return status;
	missing = object_missing_function(object, kernel, algo->module);
	if (missing)
		return fail(
			UNSUPPORTED,
			"the kernel does not offer BPF the kfunc %s, which %s needs; use a distribution's kernel, 6.1 or later",
			missing, name.text);
	return object_load(object, maps);
}

enum status programs_load(struct programs *programs, const char *instance_name, struct maps *maps,
			  bool load_modules)
{
	struct kernel kernel = {};
	enum status status = probe_kernel(&kernel);

	if (!status && programs->wants_sctp)
		status = sctp_probe(load_modules);
	status = status ?: engine_resolve(&programs->engine, load_modules);
	for (enum algo_id id = 0; id < ALGO_COUNT && !status; id++) {
		status = load_algo(programs, id, instance_name, &kernel, maps, load_modules);
		if (status && algos[id].optional) {
			snprintf(programs->unavailable[id], REASON_SIZE, "%s", error_message());
			object_close(&programs->algo[id]);
			error_forget();
			status = OK;
		}
	}
	if (!status &&
	    (object_open(&programs->defaults, image_find("tcp/defaults"), instance_name) ||
	     object_load(&programs->defaults, maps))) {
		object_close(&programs->defaults);
		error_forget();
	}
	if (!status && programs->wants_sctp)
		status = object_open(&programs->sctp, image_find("sctp/hooks"), instance_name) ?:
				 sctp_load(&programs->sctp, maps);
	kernel_free(&kernel);
	return status;
}

void programs_close(struct programs *programs)
{
	for_each(object, programs->algo)
		object_close(object);
	object_close(&programs->defaults);
	object_close(&programs->sctp);
}
