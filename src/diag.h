/* SPDX-License-Identifier: GPL-2.0 */
/* The TCP connections of the current network namespace, from sock_diag. */
#ifndef RTOR_DIAG_H
#define RTOR_DIAG_H

#include <netinet/tcp.h>

#include "../bpf/flow.h"
#include "algo.h"
#include "error.h"

struct connection {
	int family;
	struct endpoint local, remote;
	struct algo_name algo;
	struct tcp_info info;
	struct flow flow; /* zero until rtor has had something to remember */
};

/* @flows_fd is the map rtor_flows. Listeners are left out. */
enum status diag_each(int flows_fd, void (*visit)(const struct connection *, void *),
		      void *context);

#endif
