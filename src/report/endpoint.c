// SPDX-License-Identifier: GPL-2.0
#include "endpoint.h"

#include <arpa/inet.h>
#include <stdio.h>
#include <string.h>

#include "base/output.h"

static const char *format_address(int family, const __u32 address[4], char text[INET6_ADDRSTRLEN])
{
	if (family == AF_INET6 && IN6_IS_ADDR_V4MAPPED(address))
		return inet_ntop(AF_INET, &address[3], text, INET6_ADDRSTRLEN);
	return inet_ntop(family, address, text, INET6_ADDRSTRLEN) ?: "?";
}

struct endpoint_text endpoint_format(int family, const struct endpoint *endpoint)
{
	char buffer[INET6_ADDRSTRLEN];
	const char *address = format_address(family, endpoint->address, buffer);
	struct endpoint_text formatted;

	snprintf(formatted.text, sizeof(formatted.text),
		 strchr(address, ':') ? "[%s]:%hu" : "%s:%hu", address,
		 (unsigned short)endpoint->port);
	return formatted;
}

void endpoints_to_json(json_object *to, int family, const struct endpoint *local,
		       const struct endpoint *remote)
{
	char buffer[INET6_ADDRSTRLEN];

	put_text(to, "local_address", format_address(family, local->address, buffer));
	put_number(to, "local_port", local->port);
	put_text(to, "remote_address", format_address(family, remote->address, buffer));
	put_number(to, "remote_port", remote->port);
}
