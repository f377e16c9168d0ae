// SPDX-License-Identifier: GPL-2.0
#include "sctp.h"

#include <bpf/bpf.h>
#include <internal/module.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <unistd.h>

#include "system/module.h"
#include "system/pindir.h"

#define MODULE_SWITCH "/sys/module/" RTOR_KMOD_NAME "/parameters/" RTOR_KMOD_SCTP
#define SCTP_SYSCTLS "/proc/sys/net/sctp"

/* Pins are named sctp-LINKID. */
#define PIN_PREFIX "sctp-"

enum status sctp_probe(bool load_modules)
{
	const char *obstacle;

	if (load_modules && engine_obstacle(ENGINE_KFUNC))
		kernel_request_module(RTOR_KMOD_NAME);
	obstacle = engine_obstacle(ENGINE_KFUNC);
	if (obstacle)
		return fail(UNSUPPORTED, "SCTP needs the module: %s", obstacle);
	if (access(MODULE_SWITCH, F_OK))
		return fail(
			UNSUPPORTED,
			"this kernel lacks CONFIG_IP_SCTP or CONFIG_KPROBES; use one that has both, or leave SCTP out");

	if (load_modules && access(SCTP_SYSCTLS, F_OK))
		kernel_request_module("sctp");
	if (access(SCTP_SYSCTLS, F_OK))
		return fail(
			UNSUPPORTED,
			"the kernel's SCTP is not loaded; run `modprobe sctp`, and install or unblock that module if it fails");
	return OK;
}

enum status sctp_attach(struct sctp_links *links, const struct object *object)
{
	struct bpf_program *program;

	if (!write_text(MODULE_SWITCH, "1"))
		return fail(
			UNSUPPORTED,
			"the module cannot probe SCTP (%s: %s); it needs kprobes, and a writable /sys",
			MODULE_SWITCH, strerror(errno));
	bpf_object__for_each_program(program, object->bpf) {
		struct bpf_link *link =
			links->count < MAX_SCTP_LINKS ? bpf_program__attach(program) : NULL;

		if (!link)
			return fail(UNSUPPORTED,
				    "kernel %s cannot attach %s (%s); it needs function tracing",
				    kernel_release(), bpf_program__section_name(program),
				    strerror(errno));
		links->link[links->count++] = link;
	}
	return OK;
}

static __u32 link_id(const struct bpf_link *link)
{
	struct bpf_link_info info = {};

	return get_info(bpf_link__fd(link), &info) ? info.id : 0;
}

static enum status remove_unless_among(const char *dir, const char *pin, void *context)
{
	const struct sctp_links *links = context;
	unsigned long id = strtoul(pin + strlen(PIN_PREFIX), NULL, 10);

	for (size_t i = 0; i < links->count; i++)
		if (link_id(links->link[i]) == id)
			return OK;
	return pin_remove(dir, pin);
}

/* Old and new run side by side for a moment, so that no option is ever refused. */
enum status sctp_keep(const struct sctp_links *links, const char *dir)
{
	enum status status = OK;

	for (size_t i = 0; i < links->count && !status; i++) {
		char pin[24];

		snprintf(pin, sizeof(pin), PIN_PREFIX "%u", link_id(links->link[i]));
		status = pin_create(dir, pin, bpf_link__fd(links->link[i]));
	}
	return status ?: pins_each(dir, PIN_PREFIX, remove_unless_among, (void *)links);
}

void sctp_close(struct sctp_links *links)
{
	while (links->count)
		bpf_link__destroy(links->link[--links->count]);
}

enum status sctp_stop(const char *dir)
{
	return sctp_keep(&(struct sctp_links){}, dir) ?: maps_unpin(dir, MAP_ASSOCIATIONS);
}
