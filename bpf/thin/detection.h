/* SPDX-License-Identifier: GPL-2.0 */
/* Whether the thin-stream mechanisms apply to a connection. */
#ifndef RTOR_THIN_DETECTION_H
#define RTOR_THIN_DETECTION_H

#include "common/maps.h"
#include "kernel/socket.h"
#include "members.h"
#include "sizes.h"

static __always_inline bool has_thin_mechanisms(enum algo_id id)
{
	if (id == ALGO_RENO || id == ALGO_BBR)
		return setting(RTOR_KEY_THIN) || setting(RTOR_KEY_DUP);
	return id == ALGO_THIN || id == ALGO_DUP;
}

/* In an algorithm's own callbacks. */
static __always_inline bool thin_wanted(const struct sock *sk)
{
	return (has_thin_mechanisms(host.algo) || member_of(sk).asks) && setting(RTOR_KEY_ENABLED);
}

static __always_inline bool has_thin_backlog(const struct sock *sk)
{
	const struct tcp_sock *tp = tcp_sk(sk);
	const struct backlog backlog = { tp->snd_nxt - tp->snd_una, tp->write_seq - tp->snd_nxt,
					 tp->packets_out, tp->sacked_out };

	return is_thin(backlog, tp->mss_cache);
}

static __always_inline bool is_thin_now(const struct sock *sk)
{
	return has_thin_backlog(sk) || !setting(RTOR_KEY_THIN_DETECT);
}

#endif
