// SPDX-License-Identifier: GPL-2.0
#include "netlink.h"

#include <errno.h>
#include <string.h>

#define REPLY_SIZE 32768

struct nlmsghdr *netlink_begin(struct request *request, int type, int flags, const void *header,
			       size_t size)
{
	struct nlmsghdr *message;

	*request = (struct request){};
	message = mnl_nlmsg_put_header(request->bytes);
	message->nlmsg_type = type;
	message->nlmsg_flags = NLM_F_REQUEST | NLM_F_ACK | flags;
	memcpy(mnl_nlmsg_put_extra_header(message, size), header, size);
	return message;
}

/* A list that changed while it was being read is good enough, and libmnl would call it an error. */
static void forgive_interruption(char *reply, int size)
{
	for (struct nlmsghdr *message = (void *)reply; mnl_nlmsg_ok(message, size);
	     message = mnl_nlmsg_next(message, &size))
		message->nlmsg_flags &= ~NLM_F_DUMP_INTR;
}

bool netlink_ask(int family, const struct nlmsghdr *message, mnl_cb_t take, void *context)
{
	struct mnl_socket *netlink = mnl_socket_open2(family, SOCK_CLOEXEC);
	_Alignas(struct nlmsghdr) char reply[REPLY_SIZE];
	int result = MNL_CB_OK, error;

	if (!netlink)
		return false;
	if (mnl_socket_sendto(netlink, message, message->nlmsg_len) < 0)
		result = MNL_CB_ERROR;
	while (result == MNL_CB_OK) {
		ssize_t size = mnl_socket_recvfrom(netlink, reply, sizeof(reply));

		forgive_interruption(reply, size);
		result = size < 0 ? MNL_CB_ERROR : mnl_cb_run(reply, size, 0, 0, take, context);
	}
	error = errno;
	mnl_socket_close(netlink);
	errno = error;
	return result == MNL_CB_STOP;
}

const struct nlattr *netlink_find(const struct nlmsghdr *message, size_t size, int type)
{
	const struct nlattr *attribute;

	mnl_attr_for_each(attribute, message, size)
		if (mnl_attr_get_type(attribute) == type)
			return attribute;
	return NULL;
}

const struct nlattr *netlink_find_nested(const struct nlattr *nest, int type)
{
	const struct nlattr *attribute;

	if (nest)
		mnl_attr_for_each_nested(attribute, nest)
			if (mnl_attr_get_type(attribute) == type)
				return attribute;
	return NULL;
}

unsigned int netlink_number(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_u32(attribute) : 0;
}

const char *netlink_text(const struct nlattr *attribute)
{
	return attribute ? mnl_attr_get_str(attribute) : "";
}
