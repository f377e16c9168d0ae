/* SPDX-License-Identifier: GPL-2.0 */
/* Giving one connection the algorithm that an attachment's rules call for. */
#ifndef RTOR_ENROL_ENROL_H
#define RTOR_ENROL_ENROL_H

#include "cgroup.h"
#include "match.h"
#include "meter/lot.h"
#include "meter/meters.h"
#include "thin/detection.h"

const volatile struct rules rules SEC(RULES_SECTION);

/* Connections write it without a lock. It is only reported. */
struct outcome outcome;

/*
 * By the application, or by an attachment on a cgroup nearer to it. MPTCP marks the kernel sockets
 * under its own as chosen even when it only copies the default, and a plain client inherits that.
 */
static __always_inline bool algorithm_chosen(const struct sock *sk)
{
	const struct net *net = probe_field(sk, __sk_common.skc_net.net);

	if (!read_bits(inet_csk(sk), icsk_ca_setsockopt))
		return false;
	return !read_bits(sk, sk_kern_sock) ||
	       probe_field(inet_csk(sk), icsk_ca_ops) !=
		       probe_field(net, ipv4.tcp_congestion_control);
}

static __always_inline enum algo_id algo_of_rules(void)
{
	const volatile __u64 *words = (const volatile void *)rules.algo;

	return algo_named((__u64[]){ words[0], words[1] });
}

static __always_inline bool gives_thin(enum algo_id id)
{
	return rules.flags & ASKS_THIN || has_thin_mechanisms(id);
}

/* ALGO_COUNT for a base that none of ours builds on. Of those on CUBIC, the later has more. */
static __always_inline enum algo_id algo_in_place_of(const struct tcp_congestion_ops___kernel *ops)
{
	const enum algo_id asked = algo_of_rules();
	const enum algo_id present = rules.flags & KEEPS_BASE ? algo_or_base_of(ops) : asked;

	return present == ALGO_RENO || present == ALGO_BBR || present > asked ? present : asked;
}

static __always_inline void join(struct sock *sk)
{
	struct member member = { rules.id, rules.flags & (ASKS_THIN | ASKS_DUP) };

	bpf_sk_storage_get(&rtor_members, sk, &member, BPF_SK_STORAGE_GET_F_CREATE);
}

/* It never changes, so a higher share takes its part of the live control group too. */
static __always_inline struct batch_key lot_of(void *context)
{
	return draw_lot(bpf_get_socket_cookie(context), rules.id,
			rules.flags & HAS_SHARE ? rules.control_share : 0);
}

/* Of another attachment, which has not ended. */
static __always_inline bool is_others_control(const struct sock *sk)
{
	const struct meter *meter = meter_find(sk);

	return meter && meter->key.group == GROUP_CONTROL && meter->key.attachment != rules.id &&
	       figures_find(meter->key);
}

/* The namespace's default may be one of ours. */
static __always_inline void keep_stock(void *context, const struct tcp_congestion_ops___kernel *ops)
{
	const enum algo_id id = algo_of(ops);
	__u64 name[2] = { base_name(id == ALGO_RENO || id == ALGO_BBR ? id : ALGO_CUBIC) };

	if (id != ALGO_COUNT)
		bpf_setsockopt(context, SOL_TCP, TCP_CONGESTION, name, sizeof(name));
}

/* Processors need not pass the cache line around while nothing changes. */
static __always_inline void note_success(void)
{
	if (!outcome.has_enrolled || outcome.was_refused || *outcome.other_base) {
		outcome.has_enrolled = true;
		outcome.was_refused = *outcome.other_base = 0;
	}
}

/*
 * Returns whether it has enrolled the connection. Naming the algorithm that one has already changes
 * nothing, except that attachments further up take it for chosen.
 */
static __always_inline bool enrol(void *context, struct sock *sk)
{
	const struct tcp_congestion_ops___kernel *ops = probe_field(inet_csk(sk), icsk_ca_ops);
	const __u64 id = algo_in_place_of(ops);
	const struct batch_key lot = lot_of(context);
	__u64 name[2] = {};

	if (algorithm_chosen(sk) || is_others_control(sk)) {
		count(RTOR_ENROL_OWN_CHOICE);
		return false;
	}
	if (id >= ALGO_COUNT) {
		bpf_core_read(name, sizeof(name), &ops->name);
		bpf_setsockopt(context, SOL_TCP, TCP_CONGESTION, name, sizeof(name));
		bpf_core_read(outcome.other_base, sizeof(outcome.other_base), &ops->name);
		count(RTOR_ENROL_OTHER_BASE);
		return false;
	}
	if (lot.group == GROUP_CONTROL) {
		keep_stock(context, ops);
		count_by(RTOR_ENROL_CONTROL, meter_start(sk, lot));
		note_success();
		return false;
	}
	name[0] = host.algo_names[id][0];
	name[1] = host.algo_names[id][1];
	if (gives_thin(id))
		join(sk);
	if (bpf_setsockopt(context, SOL_TCP, TCP_CONGESTION, name, sizeof(name))) {
		outcome.was_refused = true;
		count(RTOR_ENROL_FAILED);
		return false;
	}
	meter_start(sk, lot);
	count(RTOR_ENROLLED);
	note_success();
	return true;
}

#endif
