/* SPDX-License-Identifier: GPL-2.0 */
/*
 * The verbs, one to a file. main() has checked the usage, and holds the lock if its table says so.
 */
#ifndef RTOR_VERBS_VERBS_H
#define RTOR_VERBS_VERBS_H

#include "loader/instance.h"
#include "settings/options.h"
#include "system/naming.h"

typedef enum status verb_fn(const struct options *options, struct instance *instance);

verb_fn verb_attach, verb_check, verb_detach, verb_get, verb_load, verb_reload, verb_run, verb_set,
	verb_sockets, verb_stats, verb_status, verb_trace, verb_unload, verb_watch;

/* The cgroup that a verb is given, by its argument or by --pid. */
static inline enum status target_parse(const struct options *options, struct rules *rules)
{
	return options->pid ? cgroup_parse_pid(options->pid, rules) :
			      cgroup_parse_argument(options->args[0], rules);
}

#endif
