/* SPDX-License-Identifier: GPL-2.0 */
/* The kfuncs that rtor's module offers for TCP. kmod/tcp.c describes them. */
#ifndef RTOR_KERNEL_MODULE_H
#define RTOR_KERNEL_MODULE_H

#include <internal/module.h>

#include "tcp.h"

/* Weak, as only programs with host.has_module can reach them. */
extern int rtor_timer_advance(struct sock *sk, int timeout, bool as_timeout) __ksym __weak;
extern int rtor_call_back(struct sock *sk) __ksym __weak;
extern int rtor_call_back_in(struct sock *sk, __u32 delay) __ksym __weak;
extern int rtor_probe(struct sock *sk) __ksym __weak;
extern int rtor_resend_oldest(struct sock *sk) __ksym __weak;

#endif
