// SPDX-License-Identifier: GPL-2.0
#include "hooks.h"

#include <stdio.h>

#include "base/output.h"
#include "loader/hooks.h"

static const char *const limits[] = {
	"for algorithms without the thin mechanisms, or on SCTP",
	"on the handshake with a peer that is not known yet, or on a burst's segments other than the last",
	"on IPsec, on TLS that a device encrypts, or with IPv6 extension headers; the engine acts there",
	"in an outage, before Linux 6.15; the kernel's backoff stays stock there",
};

struct listing {
	const char *prefix; /* for text */
	json_object *list;  /* for JSON */
	bool any_made, any_works;
};

static enum status show(ino_t netns, const struct hook_parts *parts, void *context)
{
	struct listing *listing = context;
	struct device device = parts->device;
	json_object *entry;

	if (!hook_was_made(parts))
		return OK;
	listing->any_made = true;
	listing->any_works |= hook_works(parts);
	if (listing->prefix)
		printf("%s%s in network namespace %lu%s\n", listing->prefix,
		       make_printable(device.name), netns,
		       hook_works(parts) ?
			       "" :
			       ", but its veth pair or ingress program is down or gone; `rtor reload` mends that");
	if (!listing->list)
		return OK;
	entry = put_object(listing->list, NULL);
	put_text(entry, "device", device.name);
	put_number(entry, "netns", netns);
	put_text(entry, "queue", parts->entry.index ? parts->entry.name : NULL);
	put_bool(entry, "working", hook_works(parts));
	put_bool(entry, "from_file", hook_is_from_file(parts));
	return OK;
}

/* A namespace that cannot be listed shows no hooks. */
static struct listing list(const struct instance *instance, struct listing listing)
{
	if (instance->meta.has_hooked && hooks_each(instance->meta.name, show, &listing))
		error_forget();
	return listing;
}

bool hooks_working(const struct instance *instance)
{
	return list(instance, (struct listing){}).any_works;
}

static void print_warning(const struct instance *instance)
{
	if (*instance->meta.not_hooked)
		printf("warning: a device in the file is not hooked until the next `rtor reload`: %s\n",
		       instance->meta.not_hooked);
}

void hooks_print_outcome(const struct instance *instance)
{
	list(instance, (struct listing){ .prefix = "Hooked: " });
	print_warning(instance);
}

bool hooks_print(const struct instance *instance)
{
	struct listing found;

	puts("held copies:");
	found = list(instance, (struct listing){ .prefix = "  on " });
	if (found.any_made)
		for_each(limit, limits)
			printf("  cannot act %s\n", *limit);
	else
		puts("  no device is hooked; with `rtor load --dev NAME`, a thin stream's lost segment is sent again\n"
		     "  after one round trip, to any peer, and its RTO stays stock");
	print_warning(instance);
	return found.any_works;
}

bool hooks_to_json(json_object *report, const struct instance *instance)
{
	json_object *copies = put_object(report, "copies"), *cannot_act;
	const struct listing found =
		list(instance, (struct listing){ .list = put_array(copies, "hooks") });

	put_text(copies, "not_hooked",
		 *instance->meta.not_hooked ? instance->meta.not_hooked : NULL);
	cannot_act = put_array(copies, "cannot_act");
	for_each(limit, limits)
		put_text(cannot_act, NULL, *limit);
	return found.any_works;
}
