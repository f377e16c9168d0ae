// SPDX-License-Identifier: GPL-2.0
#include "lifecycle.h"

#include <stdio.h>
#include <string.h>

#include "attach.h"
#include "base/lock.h"
#include "config.h"
#include "defaults.h"
#include "enrolments.h"
#include "hook_programs.h"
#include "hooks.h"
#include "meters.h"
#include "revival.h"
#include "sctp.h"
#include "stats.h"
#include "survey.h"
#include "system/pindir.h"

static enum status check_name_free(const struct algo_name *name)
{
	static struct survey survey;
	const struct sighting *owner;

	if (!kernel_has_algorithm(name->text))
		return OK;
	survey_take(&survey);
	owner = survey_owner(&survey, name->text);
	if (owner && *owner->dir)
		return fail(
			FAILED,
			"the name %s is in use by the rtor whose pins are at %s%s; unload that one, or choose another --name",
			name->text, owner->dir,
			on_bpffs(owner->dir) ? "" :
					       ", which is not visible from this mount namespace");
	return fail(
		FAILED,
		"the name %s is in use; unload its owner (`rtor unload` with that one's --pin-dir, or else `bpftool struct_ops unregister`) or choose another --name",
		name->text);
}

static bool has_orphans(const char *name)
{
	static struct survey survey;
	const struct sighting *owner;

	if (!is_registered(name))
		return false;
	survey_take(&survey);
	owner = survey_owner(&survey, name);
	return owner && owner->orphan && !strcmp(owner->name, name);
}

/* Registers what is missing, and with @upgrade replaces the rest. */
static enum status register_algos(struct instance *instance, const struct programs *programs,
				  bool upgrade)
{
	struct registry registry;
	enum status status = registry_open(&registry, instance->dir);

	for (enum algo_id id = 0; id < ALGO_COUNT && !status; id++) {
		struct algo_name name = algo_name(instance->meta.name, id);
		const struct registration *old = registry_current(&registry, name.text);
		const struct bpf_map *ops = programs_ops(programs, id);

		if (!ops || (old && !upgrade))
			continue;
		status = old ? OK : check_name_free(&name);
		status = status ?: registry_add(instance->dir, ops, &name, old);
	}
	registry_close(&registry);

	status = status ?: registry_open(&registry, instance->dir);
	status = status ?: defaults_refresh(&registry, &instance->maps);
	status = status ?: registry_unpin(&registry, instance->dir, UNPIN_UNUSED);
	registry_close(&registry);
	return status;
}

/* A key that the file no longer gives returns to its default; one that it never gave stays. */
static enum status apply_settings(struct instance *instance, const struct conffile *file)
{
	enum status status = OK;

	for (enum rtor_key key = 0; key < RTOR_KEY_COUNT && !status; key++) {
		if (file->given & 1ULL << key)
			status = config_write(instance, key, file->value[key]);
		else if (instance->meta.keys_from_file & 1ULL << key)
			status = config_write(instance, key, settings[key].initial);
	}
	instance->meta.keys_from_file = file->given;
	return status;
}

static bool has_left_file(const struct attachment *attachment, const void *context)
{
	const struct conffile *file = context;

	for (size_t i = 0; i < file->attachments; i++)
		if (!strcmp(file->attachment[i].rules.cgroup, attachment->rules.cgroup))
			return false;
	return attachment->rules.origin == ORIGIN_FILE;
}

/* A cgroup may refuse an attachment, so all of them are tried before anything lasting is done. */
static enum status apply_file(struct instance *instance, const struct conffile *file)
{
	int links[CONFFILE_MAX_ATTACHMENTS] = { [0 ... CONFFILE_MAX_ATTACHMENTS - 1] = -1 };
	enum status status = OK;

	for (size_t i = 0; i < file->attachments && !status; i++) {
		status = attachment_create(instance, &file->attachment[i].rules, &links[i]);
		if (status)
			error_locate(file->path, file->attachment[i].line);
	}
	for (size_t i = 0; i < file->attachments && !status; i++)
		status = attachment_keep(instance->dir, links[i]);
	for_each(link, links)
		close_fd(link);
	status = status ?: detach(instance, has_left_file, file, NULL);
	return status ?: apply_settings(instance, file);
}

/* With @remains NULL, @successor is about to take the names, and so the namespaces' defaults. */
static enum status unregister_orphans(const char *name, const struct maps *successor,
				      struct remains *remains)
{
	struct instance orphan = INSTANCE_AT("");
	struct registry registry = {};
	enum status status = defaults_check_reach(name, remains);

	snprintf(orphan.meta.name, sizeof(orphan.meta.name), "%s", name);
	status = status ?: hooks_remove_all(&orphan);
	status = status ?: registry_open_orphans(&registry, name);
	if (!status)
		survey_switch_off(name, successor->fd[MAP_CONFIG]);
	status = status ?: registry_unregister(&registry);
	if (!status && remains) {
		status = defaults_restore(&registry, successor, &remains->defaults);
		status = status ?: registry_unpin(&registry, NULL, UNPIN_ALL);
		remains->sockets = registry_sockets(&registry, NULL);
	}
	registry_close(&registry);
	return status;
}

enum status lifecycle_remove_orphans(const char *name, struct remains *remains)
{
	*remains = (struct remains){};
	return unregister_orphans(name, &(struct maps)MAPS_CLOSED, remains);
}

/* Every step may be repeated, and the last records that all were taken. */
static enum status publish(struct instance *instance, const struct programs *programs,
			   const struct conffile *file, bool orphans)
{
	struct meta *meta = &instance->meta;
	bool upgrade = meta->build != images_fingerprint() || meta->engine != programs->engine;
	bool had_sctp = meta->sctp;
	struct sctp_links sctp = {};
	enum status status;

	memcpy(meta->unavailable, programs->unavailable, sizeof(programs->unavailable));
	meta->sctp = programs->wants_sctp;
	status = config_fill_defaults(instance);
	if (!status && meta->sctp)
		status = sctp_attach(&sctp, &programs->sctp);
	if (!status && file)
		status = apply_file(instance, file);
	if (!status && (upgrade || had_sctp || meta->sctp) && instance_loaded(instance)) {
		meta->build = 0; /* for now the programs are of no one build */
		status = instance_commit(instance);
	}
	status = status ?: maps_pin(&instance->maps, instance->dir);
	if (!status)
		lock_create_dir(instance->dir);
	if (!status)
		status = meta->sctp ? sctp_keep(&sctp, instance->dir) : sctp_stop(instance->dir);
	status = status ?: enrolments_update(instance);
	sctp_close(&sctp);
	if (!status && upgrade && programs->defaults.bpf)
		status = defaults_watch(instance->dir, &programs->defaults);
	if (!status && orphans)
		status = unregister_orphans(meta->name, &instance->maps, NULL);
	status = status ?: register_algos(instance, programs, upgrade);
	if (!status && upgrade && instance_loaded(instance))
		status = attachments_upgrade(instance);
	if (!status)
		meters_cover(instance, upgrade);

	meta->build = images_fingerprint();
	meta->engine = programs->engine;
	snprintf(meta->version, sizeof(meta->version), "%s", rtor_version);
	return status ?: instance_commit(instance);
}

/* Before anything is changed. */
static enum status check_hooks(struct instance *instance, const struct conffile *file,
			       const struct wishes *wishes)
{
	bool any = (file && file->devices.count) || (wishes->devices && wishes->devices->count);

	return hooks_check(wishes) ?: any ? hook_probe(instance) : OK;
}

/* Only a loaded instance has hooks, so that an unload knows to look for them. */
static enum status publish_hooks(struct instance *instance, const struct conffile *file,
				 const struct wishes *wishes)
{
	return hooks_refresh(instance, file) ?: hooks_add(instance, wishes);
}

/* The command line, else the file, else an earlier command line. */
static void choose_programs(struct programs *programs, struct meta *meta,
			    const struct conffile *file, struct wishes wishes)
{
	meta->engine_option = wishes.engine ?: meta->engine_option;
	meta->sctp_option |= wishes.sctp;
	if (!file) {
		programs->engine = meta->engine;
		programs->wants_sctp = wishes.sctp || meta->sctp;
		return;
	}
	programs->engine = wishes.engine ?: file->engine ?: meta->engine_option ?: ENGINE_AUTO;
	programs->wants_sctp = wishes.sctp || (file->says_sctp ? file->sctp : meta->sctp_option);
}

enum status lifecycle_start(struct instance *instance, const char *name,
			    const struct conffile *file, struct wishes wishes)
{
	struct pindir_changes changes = {};
	struct programs programs = { .pin_dir = instance->dir };
	struct remains remains;
	enum status status = lifecycle_stop(instance->dir, &remains);
	bool orphans = has_orphans(name);
	__u64 totals[RTOR_COUNTER_COUNT];

	choose_programs(&programs, &instance->meta, file, wishes);
	snprintf(instance->meta.name, sizeof(instance->meta.name), "%s", name);
	for (enum algo_id id = 0; id < ALGO_COUNT && !status && !orphans; id++) {
		struct algo_name wanted = algo_name(name, id);

		status = check_name_free(&wanted);
	}
	if (!status && !orphans)
		revival_open_maps(name, &instance->maps);
	status = status ?: programs_load(&programs, name, &instance->maps, true);
	status = status ?: check_hooks(instance, file, &wishes);
	status = status ?: pindir_create(instance->dir, &changes);
	if (!status) {
		status = stats_read(instance, totals, true);
		status = status ?: publish(instance, &programs, file, orphans);
		status = status ?: orphans ? OK : revival_pin_algorithms(instance);
		status = status ?: publish_hooks(instance, file, &wishes);
		if (status) {
			config_write(instance, RTOR_KEY_ENABLED, 0);
			lifecycle_stop(instance->dir, &remains);
		}
	}

	if (status)
		pindir_undo(instance->dir, &changes);
	else
		pindir_report(&changes);
	if (!status && orphans)
		printf("Replaced the orphans of %s; their live connections carry on without restarts.\n",
		       name);
	programs_close(&programs);
	return status;
}

enum status lifecycle_check(const struct instance *instance, bool *whole)
{
	struct registry registry;
	enum status status = registry_open(&registry, instance->dir);

	*whole = instance->meta.build;
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (!*instance->meta.unavailable[id] &&
		    !registry_current(&registry, algo_name(instance->meta.name, id).text))
			*whole = false;
	registry_close(&registry);
	return status;
}

enum status lifecycle_reload(struct instance *instance, const struct conffile *file,
			     struct wishes wishes)
{
	struct programs programs = { .pin_dir = instance->dir };
	enum status status = defaults_check_reach(instance->meta.name, false);

	choose_programs(&programs, &instance->meta, file, wishes);
	status = status ?: programs_load(&programs, instance->meta.name, &instance->maps, true);
	status = status ?: check_hooks(instance, file, &wishes);
	status = status ?: publish(instance, &programs, file, false);
	status = status ?: publish_hooks(instance, file, &wishes);
	programs_close(&programs);
	return status;
}

static bool any(const struct attachment *attachment, const void *context)
{
	(void)attachment, (void)context;
	return true;
}

enum status lifecycle_stop(const char *dir, struct remains *remains)
{
	struct instance parts = INSTANCE_AT(dir);
	struct registry registry = {};
	enum status status;

	*remains = (struct remains){};
	if (!on_bpffs(dir))
		return OK;

	/* Opening every pin first proves that each is ours to remove. */
	status = instance_find(&parts);
	if (!status && !instance_loaded(&parts))
		status = maps_open(&parts.maps, dir);
	status = status ?: registry_open(&registry, dir);
	if (!status && parts.meta.has_hooked)
		status = hooks_remove_all(&parts);
	status = status ?: instance_revoke(dir);

	/* Live sockets keep their programs, which keep this map. */
	remains->still_restarting = parts.maps.fd[MAP_CONFIG] < 0;
	if (!status && !remains->still_restarting)
		status = config_write(&parts, RTOR_KEY_ENABLED, 0);
	status = status ?: detach(&parts, any, NULL, NULL);
	status = status ?: sctp_stop(dir);

	/* Once the names have gone, no namespace can make one its default behind our back. */
	status = status ?: registry_unregister(&registry);
	status = status ?: defaults_restore(&registry, &parts.maps, &remains->defaults);
	status = status ?: defaults_unwatch(dir);
	status = status ?: registry_unpin(&registry, dir, UNPIN_ALL);
	status = status ?: hook_programs_unpin(dir, true);
	status = status ?: maps_unpin(dir, 0);
	if (!status)
		lock_remove_dir(dir);

	remains->sockets = registry_sockets(&registry, NULL);
	registry_close(&registry);
	instance_close(&parts);
	return status;
}
