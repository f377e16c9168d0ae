// SPDX-License-Identifier: GPL-2.0
#include "algo.h"

#include <stdio.h>
#include <string.h>

#include "base/output.h"

const struct algo algos[ALGO_COUNT] = {
	[ALGO_CUBIC] = { .suffix = "",
			 .help = "CUBIC with RTO Restart",
			 .image = "cc/plain",
			 .ops = "rtor_cubic",
			 .base = "cubic",
			 .module = "tcp_cubic" },
	[ALGO_RENO] = { .suffix = "_reno",
			.help = "Reno with RTO Restart",
			.image = "cc/thin",
			.ops = "rtor_reno",
			.base = "reno" },
	[ALGO_BBR] = { .suffix = "_bbr",
		       .help = "BBR with RTO Restart",
		       .image = "cc/thin",
		       .ops = "rtor_bbr",
		       .base = "bbr",
		       .module = "tcp_bbr" },
	[ALGO_THIN] = { .suffix = "_thin",
			.help = "CUBIC with RTO Restart and, while thin, a learned minimum RTO",
			.image = "cc/thin",
			.ops = "rtor_thin",
			.base = "cubic",
			.module = "tcp_cubic" },
	[ALGO_DUP] = { .suffix = "_dup",
		       .help = "rtor_thin and, on a hooked device, redundancy before any loss shows",
		       .ops = "rtor_dup",
		       .base = "cubic",
		       .module = "tcp_cubic" },
};

struct algo_name algo_name(const char *instance_name, enum algo_id id)
{
	struct algo_name name = {};

	snprintf(name.text, sizeof(name.text), "%s%s", instance_name, algos[id].suffix);
	return name;
}

enum algo_id algo_find(const char *instance_name, const char *name)
{
	enum algo_id id = 0;

	while (id < ALGO_COUNT && strcmp(algo_name(instance_name, id).text, name) != 0)
		id++;
	return id;
}

enum algo_id algo_on_base(const char *instance_name, const char *name)
{
	for (enum algo_id id = 0; id < ALGO_COUNT; id++)
		if (!strcmp(algos[id].base, name))
			return id;
	return algo_find(instance_name, name);
}

json_object *algo_to_json(json_object *list, enum algo_id id, const struct algo_name *name,
			  const char *unavailable)
{
	json_object *algo = put_object(list, NULL);

	put_text(algo, "name", name->text);
	put_text(algo, "base", algos[id].base);
	put_bool(algo, "available", !unavailable);
	put_text(algo, "reason", unavailable);
	return algo;
}
