/* SPDX-License-Identifier: GPL-2.0 */
/* The TCP connections of the current network namespace, from sock_diag. */
#ifndef RTOR_SYSTEM_DIAG_H
#define RTOR_SYSTEM_DIAG_H

#include <internal/event.h>
#include <netinet/tcp.h>

#include "base/error.h"
#include "cc/flow.h"
#include "settings/algo.h"

struct connection {
	int family;
	__u32 cookie; /* its low half */
	__u32 inode;
	struct endpoint local, remote;
	struct algo_name algo;
	struct tcp_info info;
	struct flow flow; /* zero until rtor has had something to remember */
};

/* @flows_fd is the map rtor_flows. Listeners are left out. */
enum status diag_each(int flows_fd, void (*visit)(const struct connection *, void *),
		      void *context);

#endif
