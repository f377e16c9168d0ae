/* SPDX-License-Identifier: GPL-2.0 */
/* Matching a connection's ports and peer against an attachment's rules, as pure functions. */
#ifndef RTOR_ENROL_MATCH_H
#define RTOR_ENROL_MATCH_H

#include <internal/rules.h>
#include <stdbool.h>

#include "common/address.h"
#include "common/bounded.h"

static inline bool prefix_contains(const volatile struct prefix *prefix, const __u32 address[4],
				   bool ipv4)
{
	__u32 differs = prefix->ipv4 ^ ipv4;

	for (int i = 0; i < 4; i++)
		differs |= (address[i] & prefix->mask[i]) ^ prefix->address[i];
	return !differs;
}

static inline bool rules_match_ports(const volatile struct rules *rules, __u16 local, __u16 remote)
{
	for_at_most(i, rules->ports, MAX_PORTS)
		if (rules->port[i] == local || rules->port[i] == remote)
			return true;
	return !rules->ports;
}

static inline bool rules_match_peer(const volatile struct rules *rules, const __u32 address[4],
				    bool ipv4)
{
	for_at_most(i, rules->prefixes, MAX_PREFIXES)
		if (prefix_contains(&rules->prefix[i], address, ipv4))
			return true;
	return !rules->prefixes;
}

static inline bool rules_match_address(const volatile struct rules *rules, const __u32 address[4])
{
	return rules_match_peer(rules, address,
				!(address[0] | address[1] | (address[2] ^ MAPPED_IPV4)));
}

#endif
