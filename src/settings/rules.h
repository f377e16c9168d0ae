/* SPDX-License-Identifier: GPL-2.0 */
/* The rules of an attachment, from text and to text. */
#ifndef RTOR_SETTINGS_RULES_H
#define RTOR_SETTINGS_RULES_H

#include <internal/rules.h>
#include <netinet/in.h>

#include "list.h"

/* Each adds one item to a struct rules. */
list_taker rules_add_port, rules_add_prefix;

/* @text names one of the instance's algorithms, by its own name or by the usual one. */
enum status rules_set_algo(struct rules *rules, const char *text, const char *instance_name);

/* @text is a percentage, with or without its sign. */
enum status rules_set_share(struct rules *rules, const char *text);

/* Those of an earlier release have no such member. */
static inline __u32 rules_control_share(const struct rules *rules)
{
	return rules->flags & HAS_SHARE ? rules->control_share : 0;
}

static inline bool rules_only_observe(const struct rules *rules)
{
	return rules_control_share(rules) == WHOLE_SHARE;
}

/* Of the connections that get rtor. */
static inline double rules_percent(const struct rules *rules)
{
	return (WHOLE_SHARE - rules_control_share(rules)) * 100.0 / WHOLE_SHARE;
}

/* Fails for rules that contradict each other. */
enum status rules_check(const struct rules *rules);

/* Settles the algorithm, from the one that was set, if any, and the flags. */
void rules_finish(struct rules *rules, const char *instance_name);

/* By which its connections know it, also after it has been replaced. */
__u32 rules_id(const struct rules *rules);

struct prefix_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

struct prefix_text prefix_format(const struct prefix *prefix);

#endif
