// SPDX-License-Identifier: GPL-2.0
#include "rules.h"

#include <arpa/inet.h>
#include <rtor/rtor.h>
#include <stdio.h>
#include <string.h>

#include "base/output.h"
#include "system/cgroup.h"

#define MAPPED_BITS 96

static const char *const origins[] = {
	[ORIGIN_COMMAND] = "attach",
	[ORIGIN_FILE] = "file",
	[ORIGIN_RUN] = "run",
};

enum status rules_add_port(struct rules *rules, const char *text)
{
	unsigned long port;

	if (!parse_number(text, UINT16_MAX, &port) || !port)
		return fail(BAD_INPUT, "'%s' is not a port; give a number from 1 to 65535", text);
	if (rules->ports == MAX_PORTS)
		return fail(BAD_INPUT, "an attachment takes at most %d ports", MAX_PORTS);
	rules->port[rules->ports++] = port;
	return OK;
}

static bool parse_prefix(const char *text, struct prefix *prefix)
{
	struct in6_addr address = { .s6_addr32[2] = htonl(0xffff) };
	const char *slash = strchrnul(text, '/');
	char digits[INET6_ADDRSTRLEN];
	unsigned long bits, implied = 0;

	if (slash - text >= (ptrdiff_t)sizeof(digits))
		return false;
	snprintf(digits, sizeof(digits), "%.*s", (int)(slash - text), text);
	if (inet_pton(AF_INET, digits, &address.s6_addr32[3]) == 1)
		implied = MAPPED_BITS;
	else if (inet_pton(AF_INET6, digits, &address) != 1)
		return false;

	bits = 128 - implied;
	if (*slash && !parse_number(slash + 1, bits, &bits))
		return false;
	bits += implied;

	prefix->ipv4 = IN6_IS_ADDR_V4MAPPED(&address) && bits >= MAPPED_BITS;
	for (int i = 0; i < 4; i++) {
		unsigned long taken = bits < 32 ? bits : 32;

		prefix->mask[i] = taken ? htonl(~0U << (32 - taken)) : 0;
		prefix->address[i] = address.s6_addr32[i] & prefix->mask[i];
		bits -= taken;
	}
	return true;
}

enum status rules_add_prefix(struct rules *rules, const char *text)
{
	if (rules->prefixes == MAX_PREFIXES)
		return fail(BAD_INPUT, "an attachment takes at most %d prefixes", MAX_PREFIXES);
	if (!parse_prefix(text, &rules->prefix[rules->prefixes]))
		return fail(
			BAD_INPUT,
			"'%s' is not an address prefix; give one like 192.0.2.0/24 or 2001:db8::/32",
			text);
	rules->prefixes++;
	return OK;
}

enum status rules_set_algo(struct rules *rules, const char *text, const char *instance_name)
{
	char names[ALGO_COUNT * (ALGO_NAME_SIZE + 1)], *end = names;

	for (enum algo_id id = 0; id < ALGO_COUNT; id++) {
		struct algo_name name = algo_name(instance_name, id);

		if (!strcasecmp(text, name.text) ||
		    !strcasecmp(text, algo_name(RTOR_ALGO_CUBIC, id).text)) {
			memcpy(rules->algo, name.text, sizeof(rules->algo));
			rules->thin = id == ALGO_THIN;
			return OK;
		}
		end += sprintf(end, " %s", name.text);
	}
	return fail(BAD_INPUT, "unknown algorithm '%s'; the algorithms are:%s", text, names);
}

enum status rules_check(const struct rules *rules, const struct meta *meta)
{
	enum algo_id id = algo_find(meta->name, rules->algo);

	if (id < ALGO_COUNT && *meta->unavailable[id])
		return fail(UNSUPPORTED, "%s is unavailable: %s", rules->algo,
			    meta->unavailable[id]);
	if (rules->sctp && !meta->sctp)
		return fail(
			NOT_LOADED,
			"rtor is loaded without SCTP; run `rtor load --sctp`, or put `sctp = on` under [settings]");
	return OK;
}

struct prefix_text {
	char text[INET6_ADDRSTRLEN + sizeof("/128")];
};

static struct prefix_text format_prefix(const struct prefix *prefix)
{
	int bits = prefix->ipv4 ? -MAPPED_BITS : 0;
	struct prefix_text formatted;

	for_each(word, prefix->mask)
		bits += __builtin_popcount(*word);
	inet_ntop(prefix->ipv4 ? AF_INET : AF_INET6, &prefix->address[prefix->ipv4 ? 3 : 0],
		  formatted.text, INET6_ADDRSTRLEN);
	sprintf(formatted.text + strlen(formatted.text), "/%d", bits);
	return formatted;
}

static const char *origin_name(const struct rules *rules)
{
	return rules->origin < ARRAY_SIZE(origins) ? origins[rules->origin] : "unknown";
}

void rules_print(const struct rules *rules)
{
	char cgroup[CGROUP_NAME_SIZE];

	memcpy(cgroup, rules->cgroup, sizeof(cgroup));
	printf("%s: %s", make_printable(cgroup), rules->algo);
	for (__u32 i = 0; i < rules->ports; i++)
		printf(i ? " %u" : ", port %u", rules->port[i]);
	for (__u32 i = 0; i < rules->prefixes; i++)
		printf(i ? " %s" : ", to %s", format_prefix(&rules->prefix[i]).text);
	if (rules->sctp)
		printf(", SCTP too");
	printf(" (by %s%s)\n", origin_name(rules),
	       cgroup_exists(rules->cgroup) ? "" : "; there is no such cgroup now");
}

void rules_to_json(json_object *list, const struct rules *rules)
{
	json_object *entry = put_object(list, NULL);

	put_text(entry, "cgroup", rules->cgroup);
	put_bool(entry, "exists", cgroup_exists(rules->cgroup));
	put_text(entry, "algorithm", rules->algo);
	put_text(entry, "origin", origin_name(rules));
	put_bool(entry, "sctp", rules->sctp);
	list = put_array(entry, "ports");
	for (__u32 i = 0; i < rules->ports; i++)
		put_number(list, NULL, rules->port[i]);
	list = put_array(entry, "to");
	for (__u32 i = 0; i < rules->prefixes; i++)
		put_text(list, NULL, format_prefix(&rules->prefix[i]).text);
}
