// SPDX-License-Identifier: GPL-2.0
#include "object.h"

#include <bpf/bpf.h>
#include <fcntl.h>
#include <internal/module.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

/* libbpf 1.1 has no call that sets a member of a struct_ops map. */
static void write_names(char *elf, size_t size, const char *instance_name)
{
	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		char *slot =
			memmem(elf, size, algo_name(NAME_PLACEHOLDER, id).text, ALGO_NAME_SIZE);

		if (slot)
			memcpy(slot, algo_name(instance_name, id).text, ALGO_NAME_SIZE);
	}
}

/* No kernel function has this as its first letter. */
#define HIDDEN 'X'

static void hide(char *elf, size_t size, const char *prefix)
{
	for (char *at = elf; (at = memmem(at, elf + size - at, prefix, strlen(prefix)));)
		*at = HIDDEN;
}

/*
 * The kernel holds on to a module whose kfunc a program names, even in a call that can never be
 * reached. So the weak kfuncs that the choice rules out get names that libbpf will not find.
 */
static void hide_unused_kfuncs(char *elf, size_t size, const struct choice *choice)
{
	static const char *const modules[] = { RTOR_TCP_KFUNCS };

	if (choice->algo != ALGO_BBR)
		hide(elf, size, "bbr_");
	if (choice->algo == ALGO_BBR || choice->algo == ALGO_RENO)
		hide(elf, size, "cubictcp_");
	for (size_t i = 0; i < ARRAY_SIZE(modules) && !choice->has_module; i++)
		hide(elf, size, modules[i]);
}

enum status object_open_algo(struct object *object, const struct image *image,
			     const char *instance_name, const struct choice *choice)
{
	LIBBPF_OPTS(bpf_object_open_opts, options, .object_name = "rtor");
	struct host host = { .hz = kernel_hz(),
			     .algo = choice->algo,
			     .has_module = choice->has_module,
			     .build = images_fingerprint() };

	object->elf = malloc(image->size);
	if (!object->elf)
		return fail_errno("cannot copy a BPF object");
	memcpy(object->elf, image->bytes, image->size);
	hide_unused_kfuncs(object->elf, image->size, choice);
	write_names(object->elf, image->size, instance_name);

	object->bpf = bpf_object__open_mem(object->elf, image->size, &options);
	if (!object->bpf)
		return fail_errno("cannot open a BPF object");
	if (!bpf_object__find_map_by_name(object->bpf, HOST_SECTION))
		return OK;
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		memcpy(host.algo_names[id], algo_name(instance_name, id).text, ALGO_NAME_SIZE);
	snprintf(host.pin_dir, sizeof(host.pin_dir), "%.*s", HOST_DIR_SIZE - 1,
		 *choice->pin_dir ? path_absolute(choice->pin_dir).text : "");
	return object_set_constants(object, HOST_SECTION, &host, sizeof(host));
}

enum status object_open(struct object *object, const struct image *image, const char *instance_name)
{
	return object_open_algo(object, image, instance_name, &(struct choice){ .pin_dir = "" });
}

enum status object_set_constants(struct object *object, const char *section, const void *value,
				 size_t size)
{
	struct bpf_map *map = bpf_object__find_map_by_name(object->bpf, section);

	if (!map || bpf_map__set_initial_value(map, value, size))
		return fail_errno("cannot fill %s of a BPF object", section);
	return OK;
}

const char *object_missing_function(const struct object *object, const struct kernel *kernel,
				    const char *module)
{
	const struct btf *btf = bpf_object__btf(object->bpf);

	/* An open object no longer marks its externs, but all of our own globals are rtor_*. */
	for (__u32 id = 1; id < btf__type_cnt(btf); id++) {
		const struct btf_type *type = btf__type_by_id(btf, id);
		const char *name = btf__name_by_offset(btf, type->name_off);

		if (!btf_is_func(type) || btf_vlen(type) == BTF_FUNC_STATIC ||
		    has_prefix(name, "rtor_") || *name == HIDDEN)
			continue;
		if (!kernel_has_function(kernel, module, name))
			return name;
	}
	return NULL;
}

static struct {
	struct object *object;
	libbpf_print_fn_t print;
} loading;

/* An errno does not tell why a load failed, but libbpf's messages and the verifier's do. */
static int overhear(enum libbpf_print_level level, const char *format, va_list args)
{
	const char *found;
	va_list copy;
	char *text;

	va_copy(copy, args);
	if (level == LIBBPF_WARN && vasprintf(&text, format, copy) >= 0) {
		if ((found = strstr(text, "calling kernel function ")))
			sscanf(found, "calling kernel function %63s",
			       loading.object->refused_kfunc);
		if ((found = strstr(text, "Cannot find member ")))
			sscanf(found, "Cannot find member %63s", loading.object->missing_hook);
		free(text);
	}
	va_end(copy);
	return loading.print ? loading.print(level, format, args) : 0;
}

static int load_and_listen(struct object *object)
{
	int err;

	loading.object = object;
	loading.print = libbpf_set_print(overhear);
	err = bpf_object__load(object->bpf);
	libbpf_set_print(loading.print);
	return err;
}

enum status object_load(struct object *object, struct maps *maps)
{
	struct bpf_map *used[MAP_COUNT];

	for (enum map_id id = 0; id < MAP_COUNT; id++) {
		used[id] = bpf_object__find_map_by_name(object->bpf, map_name(id));
		if (used[id] && maps->fd[id] >= 0 && bpf_map__reuse_fd(used[id], maps->fd[id]))
			return fail_errno("cannot share the map %s", map_name(id));
	}

	if (load_and_listen(object))
		return fail(UNSUPPORTED,
			    "kernel %s refused rtor's BPF programs (%s); -v shows its reasons",
			    kernel_release(), strerror(errno));

	for (enum map_id id = 0; id < MAP_COUNT; id++) {
		if (!used[id] || maps->fd[id] >= 0)
			continue;
		maps->fd[id] = fcntl(bpf_map__fd(used[id]), F_DUPFD_CLOEXEC, 0);
		if (maps->fd[id] < 0)
			return fail_errno("cannot keep the map %s", map_name(id));
	}
	return OK;
}

bool object_ask(const struct object *object, __u64 question, void *answer, size_t size)
{
	LIBBPF_OPTS(bpf_test_run_opts, run, .ctx_in = &question, .ctx_size_in = sizeof(question));
	const struct bpf_map *map = bpf_object__find_map_by_name(object->bpf, ".bss");

	return !bpf_prog_test_run_opts(bpf_program__fd(bpf_object__next_program(object->bpf, NULL)),
				       &run) &&
	       !bpf_map__lookup_elem(map, &(__u32){ 0 }, sizeof(__u32), answer, size, 0);
}

void object_close(struct object *object)
{
	bpf_object__close(object->bpf);
	free(object->elf);
	*object = (struct object){};
}
