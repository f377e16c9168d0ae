// SPDX-License-Identifier: GPL-2.0
#include "diag.h"

#include <arpa/inet.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <string.h>

#include "netlink.h"

#define CONNECTED_STATES ~(1U << TCP_LISTEN | 1U << TCP_CLOSE | 1U << TCP_TIME_WAIT)

struct visitor {
	void (*visit)(const struct connection *, void *);
	void *context;
};

static void copy_payload(void *to, size_t size, const struct nlattr *attribute)
{
	size_t length = mnl_attr_get_payload_len(attribute);

	memcpy(to, mnl_attr_get_payload(attribute), length < size ? length : size);
}

/* We asked for one map, so the value is two nests down. */
static int take_storage(const struct nlattr *attribute, void *flow)
{
	if (attribute->nla_type & NLA_F_NESTED)
		return mnl_attr_parse_nested(attribute, take_storage, flow);
	if (mnl_attr_get_type(attribute) == SK_DIAG_BPF_STORAGE_MAP_VALUE)
		copy_payload(flow, sizeof(struct flow), attribute);
	return MNL_CB_OK;
}

static int take_attribute(const struct nlattr *attribute, void *context)
{
	struct connection *connection = context;

	switch (mnl_attr_get_type(attribute)) {
	case INET_DIAG_CONG:
		copy_payload(connection->algo.text, ALGO_NAME_SIZE - 1, attribute);
		return MNL_CB_OK;
	case INET_DIAG_INFO:
		copy_payload(&connection->info, sizeof(connection->info), attribute);
		return MNL_CB_OK;
	case INET_DIAG_SK_BPF_STORAGES:
		return take_storage(attribute, &connection->flow);
	default:
		return MNL_CB_OK;
	}
}

static int take_message(const struct nlmsghdr *message, void *context)
{
	const struct inet_diag_msg *socket = mnl_nlmsg_get_payload(message);
	const struct visitor *visitor = context;
	struct connection connection = {
		.family = socket->idiag_family,
		.cookie = socket->id.idiag_cookie[0],
		.inode = socket->idiag_inode,
		.local.port = ntohs(socket->id.idiag_sport),
		.remote.port = ntohs(socket->id.idiag_dport),
	};

	memcpy(connection.local.address, socket->id.idiag_src, sizeof(connection.local.address));
	memcpy(connection.remote.address, socket->id.idiag_dst, sizeof(connection.remote.address));
	mnl_attr_parse(message, sizeof(*socket), take_attribute, &connection);
	visitor->visit(&connection, visitor->context);
	return MNL_CB_OK;
}

static bool dump(int family, int flows_fd, struct visitor *visitor)
{
	const struct inet_diag_req_v2 header = {
		.sdiag_family = family,
		.sdiag_protocol = IPPROTO_TCP,
		.idiag_states = CONNECTED_STATES,
		.idiag_ext = 1 << (INET_DIAG_INFO - 1) | 1 << (INET_DIAG_CONG - 1),
	};
	struct request request;
	struct nlmsghdr *message =
		netlink_begin(&request, SOCK_DIAG_BY_FAMILY, NLM_F_DUMP, &header, sizeof(header));

	/* Programs from before an upgrade may not have that map. */
	if (flows_fd >= 0) {
		struct nlattr *maps = mnl_attr_nest_start(message, INET_DIAG_REQ_SK_BPF_STORAGES);

		mnl_attr_put_u32(message, SK_DIAG_BPF_STORAGE_REQ_MAP_FD, flows_fd);
		mnl_attr_nest_end(message, maps);
	}
	return netlink_ask(NETLINK_SOCK_DIAG, message, take_message, visitor);
}

enum status diag_each(int flows_fd, void (*visit)(const struct connection *, void *), void *context)
{
	struct visitor visitor = { visit, context };

	if (dump(AF_INET, flows_fd, &visitor) && dump(AF_INET6, flows_fd, &visitor))
		return OK;
	return fail_errno("cannot list sockets, which needs the kernel's tcp_diag");
}
