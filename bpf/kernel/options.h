/* SPDX-License-Identifier: GPL-2.0 */
/* The socket options that rtor sets. Each function returns whether the kernel took the value. */
#ifndef RTOR_KERNEL_OPTIONS_H
#define RTOR_KERNEL_OPTIONS_H

#include "socket.h"

static __always_inline bool set_option(struct sock *sk, int level, int name, int value)
{
	return !bpf_setsockopt(sk, level, name, &value, sizeof(value));
}

/* The kernel rounds up; one microsecond less keeps that exact for every HZ. */
static __always_inline bool set_rto_min(struct sock *sk, __u32 jiffies)
{
	return set_option(sk, SOL_TCP, TCP_BPF_RTO_MIN, jiffies_to_us(jiffies, host.hz) - 1);
}

static __always_inline bool set_rto_max(struct sock *sk, __u32 jiffies)
{
	return set_option(sk, SOL_TCP, TCP_RTO_MAX_MS, jiffies_to_us(jiffies, host.hz) / 1000);
}

#endif
