// SPDX-License-Identifier: GPL-2.0
#include "rules.h"

#include <arpa/inet.h>
#include <rtor/rtor.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#include "algo.h"

#define MAPPED_BITS 96

enum status rules_add_port(void *context, const char *text)
{
	struct rules *rules = context;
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

enum status rules_add_prefix(void *context, const char *text)
{
	struct rules *rules = context;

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
			return OK;
		}
		end += sprintf(end, " %s", name.text);
	}
	return fail(BAD_INPUT, "unknown algorithm '%s'; the algorithms are:%s", text, names);
}

enum status rules_set_share(struct rules *rules, const char *text)
{
	char *end;
	const double percent = strtod(text, &end);
	const size_t length = end - text;

	end += strspn(end, " ");
	if (!length || strspn(text, "0123456789.") != length || end[*end == '%'] || percent > 100 ||
	    (percent > 0 && percent < 0.01))
		return fail(
			BAD_INPUT,
			"'%s' is not a share; give a percentage from 0 to 100, such as 10 or 0.5",
			text);
	rules->flags |= HAS_SHARE;
	rules->control_share = WHOLE_SHARE - (__u32)(percent * WHOLE_SHARE / 100 + 0.5);
	return OK;
}

enum status rules_check(const struct rules *rules)
{
	if (rules->sctp && rules_control_share(rules))
		return fail(
			BAD_INPUT,
			"SCTP associations are not measured, and have no control group; leave out sctp or the share");
	return OK;
}

void rules_finish(struct rules *rules, const char *instance_name)
{
	enum algo_id id = algo_find(instance_name, rules->algo);

	if (!*rules->algo) {
		rules->flags |= KEEPS_BASE;
		id = ALGO_CUBIC;
	}
	if (rules->flags & ASKS_DUP)
		rules->flags |= ASKS_THIN;
	if (id == ALGO_CUBIC && rules->flags & ASKS_THIN)
		id = ALGO_THIN;
	if (id == ALGO_THIN && rules->flags & ASKS_DUP)
		id = ALGO_DUP;
	memcpy(rules->algo, algo_name(instance_name, id).text, sizeof(rules->algo));
}

__u32 rules_id(const struct rules *rules)
{
	return (__u32)hash_bytes(HASH_START, rules->cgroup, strlen(rules->cgroup)) ?: 1;
}

struct prefix_text prefix_format(const struct prefix *prefix)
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
