// SPDX-License-Identifier: GPL-2.0
/* The optional module: mechanisms that BPF cannot reach by itself. Every decision stays in BPF. */
#include "rtor.h"

static int __init rtor_init(void)
{
	return rtor_sctp_init() ?: rtor_tcp_init();
}

static void __exit rtor_exit(void)
{
	rtor_sctp_exit();
	rtor_tcp_exit();
}

module_init(rtor_init);
module_exit(rtor_exit);

static int refuse(const char *value, const struct kernel_param *parameter)
{
	return -EPERM;
}

static const struct kernel_param_ops read_only = { .set = refuse, .get = param_get_uint };
static unsigned int interface = RTOR_KMOD_INTERFACE;
module_param_cb(interface, &read_only, &interface, 0444);

MODULE_DESCRIPTION("Retransmission timer kfuncs for rtor");
MODULE_LICENSE("GPL");
