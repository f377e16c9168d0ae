/* SPDX-License-Identifier: GPL-2.0 */
/* One request to the kernel, in the current network namespace. */
#ifndef RTOR_SYSTEM_NETLINK_H
#define RTOR_SYSTEM_NETLINK_H

#include <libmnl/libmnl.h>
#include <stdbool.h>

struct request {
	_Alignas(struct nlmsghdr) char bytes[1024];
};

/* Starts a message in @request, with the family's own @header. Attributes may follow. */
struct nlmsghdr *netlink_begin(struct request *request, int type, int flags, const void *header,
			       size_t size);

/* Sends it, and calls @take, unless NULL, for each message of the reply. Sets errno on failure. */
bool netlink_ask(int family, const struct nlmsghdr *message, mnl_cb_t take, void *context);

/* The attribute of this type after a header of @size bytes, or within @nest; or NULL. */
const struct nlattr *netlink_find(const struct nlmsghdr *message, size_t size, int type);
const struct nlattr *netlink_find_nested(const struct nlattr *nest, int type);

/* Both take NULL for an attribute that is absent, and then give 0 or "". */
unsigned int netlink_number(const struct nlattr *attribute);
const char *netlink_text(const struct nlattr *attribute);

#endif
