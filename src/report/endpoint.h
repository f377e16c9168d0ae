/* SPDX-License-Identifier: GPL-2.0 */
/* An address and port, for people and for JSON. A mapped address is shown as IPv4. */
#ifndef RTOR_REPORT_ENDPOINT_H
#define RTOR_REPORT_ENDPOINT_H

#include <internal/event.h>
#include <json-c/json.h>
#include <netinet/in.h>

struct endpoint_text {
	char text[INET6_ADDRSTRLEN + sizeof("[]:65535")];
};

struct endpoint_text endpoint_format(int family, const struct endpoint *endpoint);

/* Adds the members local_address, local_port, remote_address and remote_port. */
void endpoints_to_json(json_object *to, int family, const struct endpoint *local,
		       const struct endpoint *remote);

#endif
