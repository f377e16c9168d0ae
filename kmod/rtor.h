/* SPDX-License-Identifier: GPL-2.0 */
/* What the module's files share. */
#ifndef RTOR_KMOD_RTOR_H
#define RTOR_KMOD_RTOR_H

#include <linux/module.h>
#include <net/sock.h>

#include "compat.h"
#include <internal/module.h>

static __always_inline bool is_locked(struct sock *sk)
{
	return sock_owned_by_user_nocheck(sk) || !IS_ENABLED(CONFIG_SMP) ||
	       spin_is_locked(&sk->sk_lock.slock);
}

int rtor_tcp_init(void);
void rtor_tcp_exit(void);

#ifdef WITH_SCTP
int rtor_sctp_init(void);
void rtor_sctp_exit(void);
#else
#define rtor_sctp_init() 0
#define rtor_sctp_exit() (void)0
#endif

#endif
