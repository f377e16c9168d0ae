// SPDX-License-Identifier: GPL-2.0
#include "diag.h"

#include <arpa/inet.h>
#include <libmnl/libmnl.h>
#include <linux/inet_diag.h>
#include <linux/sock_diag.h>
#include <string.h>

#define BUFFER_SIZE 32768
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
		.local.port = ntohs(socket->id.idiag_sport),
		.remote.port = ntohs(socket->id.idiag_dport),
	};

	memcpy(connection.local.address, socket->id.idiag_src, sizeof(connection.local.address));
	memcpy(connection.remote.address, socket->id.idiag_dst, sizeof(connection.remote.address));
	mnl_attr_parse(message, sizeof(*socket), take_attribute, &connection);
	visitor->visit(&connection, visitor->context);
	return MNL_CB_OK;
}

static bool dump(struct mnl_socket *netlink, int family, int flows_fd, struct visitor *visitor)
{
	_Alignas(struct nlmsghdr) char buffer[BUFFER_SIZE] = {};
	struct nlmsghdr *message = mnl_nlmsg_put_header(buffer);
	struct inet_diag_req_v2 *request = mnl_nlmsg_put_extra_header(message, sizeof(*request));
	struct nlattr *maps = mnl_attr_nest_start(message, INET_DIAG_REQ_SK_BPF_STORAGES);
	int result = MNL_CB_OK;

	mnl_attr_put_u32(message, SK_DIAG_BPF_STORAGE_REQ_MAP_FD, flows_fd);
	mnl_attr_nest_end(message, maps);
	message->nlmsg_type = SOCK_DIAG_BY_FAMILY;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_DUMP;
	request->sdiag_family = family;
	request->sdiag_protocol = IPPROTO_TCP;
	request->idiag_states = CONNECTED_STATES;
	request->idiag_ext = 1 << (INET_DIAG_INFO - 1) | 1 << (INET_DIAG_CONG - 1);

	if (mnl_socket_sendto(netlink, message, message->nlmsg_len) < 0)
		return false;
	while (result == MNL_CB_OK) {
		ssize_t size = mnl_socket_recvfrom(netlink, buffer, sizeof(buffer));

		result = size < 0 ? MNL_CB_ERROR :
				    mnl_cb_run(buffer, size, 0, 0, take_message, visitor);
	}
	return result == MNL_CB_STOP;
}

enum status diag_each(int flows_fd, void (*visit)(const struct connection *, void *), void *context)
{
	struct mnl_socket *netlink = mnl_socket_open2(NETLINK_SOCK_DIAG, SOCK_CLOEXEC);
	struct visitor visitor = { visit, context };
	enum status status = OK;

	if (!netlink || !dump(netlink, AF_INET, flows_fd, &visitor) ||
	    !dump(netlink, AF_INET6, flows_fd, &visitor))
		status = fail_errno("cannot list sockets, which needs the kernel's tcp_diag");
	if (netlink)
		mnl_socket_close(netlink);
	return status;
}
