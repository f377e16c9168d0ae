// SPDX-License-Identifier: GPL-2.0
#include "health.h"

#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "hooks.h"
#include "loader/config.h"
#include "loader/defaults.h"
#include "loader/meters.h"
#include "loader/watcher.h"
#include "system/naming.h"

#define WATCH "`systemctl start rtor-watch` or `rtor watch`"

/* Returns true, so that a chain of checks ends with it. */
static __printf(3, 4) bool say(struct verdict *verdict, bool is_healthy, const char *format, ...)
{
	va_list args;

	verdict->is_healthy = is_healthy;
	va_start(args, format);
	vsnprintf(verdict->text, sizeof(verdict->text), format, args);
	va_end(args);
	make_printable(verdict->text);
	return true;
}

static bool is_switched_off(const struct health *health, struct verdict *verdict)
{
	return !health->values[RTOR_KEY_ENABLED] &&
	       say(verdict, false, "rtor is switched off; `rtor set enabled on` switches it on");
}

static bool lacks_algorithm(const struct health *health, struct verdict *verdict)
{
	const struct meta *meta = &health->instance->meta;

	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (!health->users.registered[id] && !*meta->unavailable[id])
			return say(verdict, false,
				   "%s is no longer registered; `rtor reload` mends that",
				   algo_name(meta->name, id).text);
	return false;
}

/* Of a device that is to have a hook. */
static bool lacks_hook(struct health *health, const struct item *item, struct verdict *verdict)
{
	struct title device;

	if (item->state == HOOK_WORKS)
		return false;
	device = item_title(&health->inventory, item);
	switch (item->state) {
	case HOOK_DAMAGED:
		return say(verdict, false,
			   "part of the hook on %s is down or gone; `rtor reload` mends that",
			   device.text);
	case HOOK_HIDDEN:
		return say(
			verdict, false,
			"another tool's filter comes before the hook on %s; run `rtor reload`, and if that is not enough, give the filter a priority of 2 or more",
			device.text);
	case HOOK_FAILED:
	case HOOK_NO_DEVICE:
		return say(verdict, false, "%s cannot be hooked: %s; then run `rtor reload`",
			   device.text, item->reason);
	default:
		return say(verdict, false, "%s is not hooked; `rtor reload` hooks it%s",
			   device.text, health->is_watched ? "" : ", and " WATCH " would have");
	}
}

/* A hook that was wished for, if no connection of @attachment has used any. */
static const struct item *idle_hook(const struct inventory *inventory, __u32 attachment)
{
	const struct item *found = NULL;

	for_count(need, inventory->demand.need, inventory->demand.needs) {
		const struct item *item = inventory_find(inventory, need->key.place);

		if (item && need->key.attachment == attachment && item_has_hook(item))
			return NULL;
	}
	for_count(item, inventory->item, inventory->items)
		found = found ?: item->by && item->state == HOOK_WORKS ? item : NULL;
	return found;
}

/* As when the host's device is hooked for the sake of containers behind a bridge. */
static bool misses_hook(struct health *health, __u32 attachment, struct verdict *verdict)
{
	struct inventory *inventory = &health->inventory;
	const struct item *idle = idle_hook(inventory, attachment);

	for_count(need, inventory->demand.need, idle ? inventory->demand.needs : 0) {
		const struct item *item = inventory_find(inventory, need->key.place);

		if (item && need->key.attachment == attachment &&
		    item->place.netns != idle->place.netns)
			return say(
				verdict, false,
				"its connections leave by %s, so the hook on %s does nothing for them; %s hooks the right device",
				item_title(inventory, item).text, item_title(inventory, idle).text,
				attachment ? "`rtor attach --thin`" :
					     "`rtor load --dev any` with `rtor watch`");
	}
	return false;
}

static bool enrols_nothing(const struct attachment *attachment, struct verdict *verdict)
{
	const struct rules *rules = &attachment->rules;
	struct outcome outcome;
	bool is_expected;

	if (attachment->stale)
		return say(verdict, false,
			   "its cgroup has been removed; `rtor reload` attaches it again");
	if (!cgroup_exists(rules->cgroup)) {
		is_expected = rules->by_name && !cgroup_check_unit(rules);
		error_forget();
		return say(
			verdict, is_expected, "%s",
			is_expected ?
				"waiting, as nothing of that name is running" :
				"there is no such cgroup; start it, or correct the name and run `rtor reload`");
	}
	attachment_outcome(attachment->program_id, &outcome);
	if (*outcome.other_base)
		return say(
			verdict, false,
			"its connections use %.15s, which rtor cannot build on, and are left alone; `rtor attach --algo NAME` replaces that",
			outcome.other_base);
	return outcome.was_refused &&
	       say(verdict, false,
		   "the kernel refuses its connections rtor's algorithm; `rtor status -v` shows whether that is available, and `ip route` any `congctl lock`");
}

/* A share is given for the sake of the figures. */
static bool judge_share(const struct health *health, const struct rules *rules,
			struct verdict *verdict)
{
	if (rules->flags & HAS_SHARE && !is_measured(health->instance, rules))
		return say(verdict, false, "its connections are not measured: " WHY_UNMEASURED);
	return rules_only_observe(rules) &&
	       say(verdict, true, "only observing; `rtor stats` with its name shows the figures");
}

/* Where no hook can be made the engine stands in, though not for redundancy. */
static bool judge_hooks(struct health *health, const struct rules *rules, struct verdict *verdict)
{
	const struct demand *demand = &health->inventory.demand;
	const struct item *hooked = NULL, *refused = NULL;
	size_t hooks = 0;

	for_count(need, demand->need, demand->needs) {
		const struct item *item = inventory_find(&health->inventory, need->key.place);

		if (!item || need->key.attachment != rules->id)
			continue;
		if (item->state == HOOK_WORKS && !hooks++)
			hooked = item;
		if (!demand_asks(demand, need))
			continue;
		if (item->state == HOOK_FAILED && !(rules->flags & ASKS_DUP))
			refused = item;
		else if (lacks_hook(health, item, verdict))
			return true;
	}
	if (refused)
		return say(verdict, true,
			   "working, but with the %s engine, as %s cannot be hooked: %s",
			   engine_name(health->instance->meta.engine),
			   item_title(&health->inventory, refused).text, refused->reason);
	if (hooks && !health->values[RTOR_KEY_COPIES])
		return say(verdict, false,
			   "held copies are switched off; `rtor set copies on` switches them on");
	if (hooks > 1)
		return say(verdict, true, "working, with held copies on %zu devices", hooks);
	return hooks && say(verdict, true, "working, with held copies on %s",
			    item_title(&health->inventory, hooked).text);
}

static bool is_thin(const struct health *health, const struct rules *rules)
{
	const enum algo_id id =
		algo_on_base(health->instance->meta.name,
			     rules->flags & KEEPS_BASE ? default_algorithm().text : rules->algo);

	return rules->flags & ASKS_THIN || id == ALGO_THIN || id == ALGO_DUP ||
	       (id != ALGO_CUBIC && health->values[RTOR_KEY_THIN] | health->values[RTOR_KEY_DUP]);
}

static void judge_attachment(struct health *health, struct verdict *verdict)
{
	const struct rules *rules = &verdict->attachment->rules;

	verdict->subject = rules->origin == ORIGIN_RUN ? title_of_command(rules->cgroup) :
							 title_of_cgroup(rules->cgroup);
	if (is_switched_off(health, verdict) || lacks_algorithm(health, verdict) ||
	    enrols_nothing(verdict->attachment, verdict) || judge_share(health, rules, verdict) ||
	    judge_hooks(health, rules, verdict) ||
	    (rules->id && misses_hook(health, rules->id, verdict)))
		return;
	if (!is_thin(health, rules))
		say(verdict, true, "working, with RTO Restart alone%s",
		    hooks_working(&health->inventory) ?
			    "; a hook does nothing for it without --thin" :
			    "");
	else if (!(rules->flags & ASKS_THIN))
		say(verdict, true, "working, with the %s engine",
		    engine_name(health->instance->meta.engine));
	else if (health->is_watched || rules->origin == ORIGIN_RUN)
		say(verdict, true, "working; no connection has needed a hook yet");
	else
		say(verdict, true,
		    "working, but its devices will be hooked only once " WATCH " runs");
}

static void keep(struct health *health, const struct verdict *verdict)
{
	struct verdict *kept = append(health->verdict, health->verdicts);

	health->is_healthy &= verdict->is_healthy;
	if (kept)
		*kept = *verdict;
}

static bool is_superseded(const struct attachments *list, const struct attachment *attachment)
{
	return attachment + 1 < list->entry + list->count &&
	       !strcmp(attachment[1].rules.cgroup, attachment->rules.cgroup);
}

/* A command's attachment is meant to end with its cgroup. The file's is not. */
static void judge_attachments(struct health *health)
{
	const struct attachments *list = &health->inventory.demand.attachments;

	for_count(attachment, list->entry, list->count) {
		struct verdict verdict = { .attachment = attachment };

		if (attachment->stale &&
		    (attachment->rules.origin != ORIGIN_FILE || is_superseded(list, attachment)))
			continue;
		judge_attachment(health, &verdict);
		keep(health, &verdict);
	}
}

static bool is_asked_for_by_any(const struct demand *demand, const struct item *item)
{
	for_count(need, demand->need, demand->wants_any ? demand->needs : 0)
		if (!need->key.attachment &&
		    !memcmp(&need->key.place, &item->place, sizeof(item->place)))
			return item->state != HOOK_FAILED;
	return false;
}

static void judge_the_rest(struct health *health)
{
	const struct inventory *inventory = &health->inventory;
	struct verdict host = { .subject = { "this host" } },
		       hooks = { .subject = { "held copies" } };
	struct verdict others = { .subject = { "a program that chooses its own algorithm" } };

	if (!health->verdicts && (is_switched_off(health, &host) || lacks_algorithm(health, &host)))
		keep(health, &host);
	for_count(item, inventory->item, inventory->items)
		if ((item->by || is_asked_for_by_any(&inventory->demand, item)) &&
		    lacks_hook(health, item, &hooks))
			keep(health, &hooks);
	if (inventory->demand.wants_any && !health->is_watched &&
	    say(&hooks, false,
		"`dev = any` needs a watcher, and none is running; " WATCH " starts one"))
		keep(health, &hooks);
	if (!inventory->demand.wants_any && misses_hook(health, 0, &others))
		keep(health, &others);
}

enum status health_take(struct health *health, const struct instance *instance)
{
	enum status status;

	*health = (struct health){ .instance = instance,
				   .is_watched = is_watched(instance->dir),
				   .is_healthy = true };
	status = config_read(instance, health->values) ?: users_count(instance, &health->users);
	status = status ?: inventory_take(&health->inventory, instance);
	if (!status) {
		judge_attachments(health);
		judge_the_rest(health);
	}
	return status;
}

void health_free(struct health *health)
{
	inventory_free(&health->inventory);
	free(health->verdict);
}
