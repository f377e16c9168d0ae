// SPDX-License-Identifier: GPL-2.0
#include "programs.h"

#include <stdio.h>
#include <string.h>

#include "demand.h"
#include "sctp.h"
#include "system/module.h"

/* The latest build that the kernel's interface is not older than. */
static const struct image *image_for(enum algo_id id, unsigned int interface)
{
	const struct image *image = NULL;
	char name[IMAGE_NAME_SIZE];

	for (; !image; interface--) {
		snprintf(name, sizeof(name), "%s_%u", algos[id].image, interface);
		image = image_find(name);
	}
	return image;
}

static enum status lacks_kfunc(enum algo_id id, const char *instance_name, const char *kfunc)
{
	if (id == ALGO_RENO)
		return fail(
			UNSUPPORTED,
			"the kernel does not offer BPF the kfunc %s; use a distribution's kernel, 6.1 or later",
			kfunc);
	return fail(
		UNSUPPORTED,
		"the kernel does not offer BPF the kfunc %s, as none before 6.10 does except on x86; use a later one, or %s, which `rtor set thin on` gives the thin mechanisms",
		kfunc, algo_name(instance_name, ALGO_RENO).text);
}

static enum status load_algo(struct programs *programs, enum algo_id id, const char *instance_name,
			     const struct kernel *kernel, struct maps *maps, bool load_modules)
{
	const struct algo *algo = &algos[id];
	struct object *object = &programs->algo[id];
	const char *missing;
	enum status status;

	if (load_modules && !kernel_has_algorithm(algo->base))
		kernel_request_algorithm(algo->base);
	programs->is_untried[id] = !load_modules && !kernel_has_algorithm(algo->base) &&
				   kernel_module_installed(algo->module);
	if (programs->is_untried[id])
		return OK;
	if (!kernel_has_algorithm(algo->base))
		return fail(
			UNSUPPORTED,
			"the kernel has no %s, and cannot load the module %s; install it, then reload rtor",
			algo->base, algo->module);

	status = object_open_algo(
		object, image_for(id, kernel->interface), instance_name,
		&(struct choice){ id, programs->engine == ENGINE_KFUNC, programs->pin_dir ?: "" });
	if (status)
		return status;
	missing = object_missing_function(object, kernel, algo->module);
	if (missing)
		return lacks_kfunc(id, instance_name, missing);

	status = object_load(object, maps);
	if (!status || !(*object->refused_kfunc || *object->missing_hook))
		return status;
	error_forget();
	if (*object->refused_kfunc)
		return lacks_kfunc(id, instance_name, object->refused_kfunc);
	return fail(
		UNSUPPORTED,
		"the kernel's congestion control has no hook %s; use a later rtor, or another of its algorithms",
		object->missing_hook);
}

/* One that the kernel cannot run is left out, with the reason. It fails only if all are. */
static enum status load_algos(struct programs *programs, const char *instance_name,
			      const struct kernel *kernel, struct maps *maps, bool load_modules)
{
	bool any = false;

	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		enum status status;

		if (!algos[id].image) {
			memcpy(programs->unavailable[id], programs->unavailable[id - 1],
			       REASON_SIZE);
			programs->is_untried[id] = programs->is_untried[id - 1];
			continue;
		}
		status = load_algo(programs, id, instance_name, kernel, maps, load_modules);
		if (status == UNSUPPORTED) {
			snprintf(programs->unavailable[id], REASON_SIZE, "%s", error_message());
			object_close(&programs->algo[id]);
			error_forget();
		} else if (status) {
			return status;
		}
		any |= !status;
	}
	return any ? OK : fail(UNSUPPORTED, "%s", programs->unavailable[ALGO_RENO]);
}

enum status programs_load(struct programs *programs, const char *instance_name, struct maps *maps,
			  bool load_modules)
{
	struct kernel kernel = {};
	enum status status = probe_kernel(&kernel);

	if (!status && programs->wants_sctp)
		status = sctp_probe(load_modules);
	status = status ?: engine_resolve(&programs->engine, load_modules);
	status = status ?: demand_create_maps(maps);
	status = status ?: load_algos(programs, instance_name, &kernel, maps, load_modules);
	if (!status &&
	    (object_open(&programs->defaults, image_find("observe/defaults"), instance_name) ||
	     object_load(&programs->defaults, maps))) {
		object_close(&programs->defaults);
		error_forget();
	}
	if (!status && programs->wants_sctp)
		status = object_open(&programs->sctp, image_find("sctp/hooks"), instance_name) ?:
				 object_load(&programs->sctp, maps);
	kernel_free(&kernel);
	return status;
}

const struct bpf_map *programs_ops(const struct programs *programs, enum algo_id id)
{
	const struct bpf_object *bpf = programs->algo[algos[id].image ? id : id - 1].bpf;

	return bpf ? bpf_object__find_map_by_name(bpf, algos[id].ops) : NULL;
}

void programs_close(struct programs *programs)
{
	for_each(object, programs->algo)
		object_close(object);
	object_close(&programs->defaults);
	object_close(&programs->sctp);
}
