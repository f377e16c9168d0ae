// SPDX-License-Identifier: GPL-2.0
#include "hooks.h"

#include <stdio.h>

#include "base/output.h"

#define FEW_HOOKS 5

static const char *const limits[] = {
	"for algorithms without the thin mechanisms, or on SCTP",
	"on the handshake with a peer that is not known yet, or on a burst's segments other than the last",
	"on IPsec, on TLS that a device encrypts, or with IPv6 extension headers; the engine acts there",
	"in an outage, before Linux 6.15; the kernel's backoff stays stock there",
};

struct title item_title(struct inventory *inventory, const struct item *item)
{
	const struct title place = title_of_netns(&inventory->index, item->inode);
	struct title title;

	snprintf(title.text, sizeof(title), "%s%s%.900s", item->name, *place.text ? " in " : "",
		 place.text);
	make_printable(title.text);
	return title;
}

void hooks_print_outcome(const struct instance *instance)
{
	struct inventory inventory;

	if (inventory_take(&inventory, instance))
		error_forget();
	for_count(item, inventory.item, inventory.items)
		if (item->by && item_has_hook(item))
			printf("Hooked: %s\n", item_title(&inventory, item).text);
		else if (item->by)
			printf("warning: a device is not hooked until `rtor watch` or the next `rtor reload` finds that it can be: %s\n",
			       item->reason);
	if (inventory.demand.wants_any)
		puts("Hooked: any device that a thin connection leaves by, while `rtor watch` runs");
	inventory_free(&inventory);
}

bool hooks_working(const struct inventory *inventory)
{
	for_count(item, inventory->item, inventory->items)
		if (item->state == HOOK_WORKS)
			return true;
	return false;
}

void hooks_print_limits(void)
{
	for_each(limit, limits)
		printf("  cannot act %s\n", *limit);
}

void hooks_print(struct inventory *inventory, bool all)
{
	size_t count = 0;

	for_count(item, inventory->item, inventory->items) {
		if (!item_has_hook(item))
			continue;
		if (!count++)
			puts("held copies:");
		if (all || count <= FEW_HOOKS)
			printf("  on %s%s\n", item_title(inventory, item).text,
			       item->state == HOOK_WORKS ? "" : ", but not working");
	}
	if (!count)
		puts("held copies: no device is hooked");
	if (!all && count > FEW_HOOKS)
		printf("  and on %zu more, which -v lists\n", count - FEW_HOOKS);
	if (all && count)
		hooks_print_limits();
}

void hooks_to_json(json_object *report, struct inventory *inventory)
{
	json_object *copies = put_object(report, "copies"), *list = put_array(copies, "hooks");
	const char *not_hooked = NULL;

	for_count(item, inventory->item, inventory->items) {
		json_object *entry = item_has_hook(item) ? put_object(list, NULL) : NULL;

		if (!entry && item->by & BY_FILE && *item->reason)
			not_hooked = not_hooked ?: item->reason;
		if (!entry)
			continue;
		put_text(entry, "device", item->name);
		put_number(entry, "netns", item->inode);
		put_text(entry, "place", title_of_netns(&inventory->index, item->inode).text);
		put_text(entry, "queue", *item->queue ? item->queue : NULL);
		put_bool(entry, "working", item->state == HOOK_WORKS);
		put_bool(entry, "from_file", item->by == BY_FILE);
	}
	put_text(copies, "not_hooked", not_hooked);
	put_bool(copies, "any", inventory->demand.wants_any);
	list = put_array(copies, "cannot_act");
	for_each(limit, limits)
		put_text(list, NULL, *limit);
}
