/* SPDX-License-Identifier: GPL-2.0 */
/* Who has opted in: the socket options, what inherits them, and enrolment by an attachment. */
#ifndef RTOR_SCTP_OPTIONS_H
#define RTOR_SCTP_OPTIONS_H

#include <rtor/sctp.h>

#include "associations.h"
#include "enrol/cgroup.h"
#include "enrol/match.h"

static __always_inline struct choices *socket_choices(const struct sock *sk, bool create)
{
	__u64 key = (__u64)sk;

	if (create)
		bpf_map_update_elem(&rtor_choices, &key, &(struct choices){}, BPF_NOEXIST);
	return bpf_map_lookup_elem(&rtor_choices, &key);
}

static __always_inline void socket_forget(const struct sock *sk)
{
	bpf_map_delete_elem(&rtor_choices, &(__u64){ (__u64)sk });
}

/* 0 for one that is not ours. */
static __always_inline __u32 option_flag(int name)
{
	return name == SCTP_RTO_RESTART ? WANTS_RESTART : name == SCTP_THIN_STREAM ? WANTS_THIN : 0;
}

/* Returns the option's value, or an error. */
static __always_inline int on_option(struct sock *sk, const struct sctp_association *asoc,
				     __u32 flag, int value)
{
	bool sets = value != RTOR_OPTION_GET;
	struct association *state;
	struct choices *choices;

	if (asoc) {
		state = association_find(asoc);
		state = state || !sets ? state : association_create(asoc);
		choices = state ? &opaque(state)->choices : NULL;
	} else {
		choices = socket_choices(sk, sets);
	}
	if (!choices)
		return sets ? -ENOMEM : 0;
	if (sets) {
		choices->on = value ? choices->on | flag : choices->on & ~flag;
		choices->chosen |= flag;
	}
	return !!(choices->on & flag);
}

struct search {
	const struct sock *sk;
	__u32 peer[4];
	__u16 local_port, remote_port;
	__u32 nearness, on; /* of the best so far */
};

static long consider(void *map, const __u32 *id, const struct enrolment *enrolment,
		     struct search *search)
{
	const struct rules *rules = &enrolment->rules;

	if (enrolment->nearness > search->nearness &&
	    rules_match_ports(rules, search->local_port, search->remote_port) &&
	    rules_match_address(rules, search->peer) && in_cgroup(search->sk, rules)) {
		search->nearness = enrolment->nearness;
		search->on = enrolment->on;
	}
	return 0;
}

static __always_inline __u32 enrolled_options(const struct sctp_association *asoc)
{
	struct search search;

	/* A failed read zeroes it. Told of the zeroes, Linux 6.1 would take them to last. */
	bpf_probe_read_kernel(&search, sizeof(search), NULL);
	search.sk = probe_field(asoc, base.sk);
	search.local_port = asoc->base.bind_addr.port;
	search.remote_port = asoc->peer.port;
	if (read_address(&asoc->peer.primary_addr, search.peer) == AF_INET)
		map_ipv4(search.peer, search.peer[0]);
	bpf_for_each_map_elem(&rtor_enrolments, consider, &search, 0);
	return search.on;
}

/* An association has joined a socket: it is new, unless on_move() has said otherwise. */
static __always_inline void on_join(const struct sctp_association *asoc)
{
	struct association *state = association_find(asoc);
	const struct choices *inherited;
	struct choices choices = {};
	__u32 enrolled;

	if (state && state->moved_to == (__u64)probe_field(asoc, base.sk))
		return;
	inherited = socket_choices(asoc->base.sk, false);
	if (inherited)
		choices = *inherited;
	enrolled = enrolled_options(asoc) & ~choices.chosen;
	choices.on |= enrolled;

	/* What is there belongs to an earlier one at this address, whose end we missed. */
	if (!choices.on) {
		association_forget(asoc);
		return;
	}
	state = association_create(asoc);
	if (state)
		state->choices = choices;
	if (state && enrolled)
		count(RTOR_SCTP_ENROLLED);
}

/* By accept() or a peel-off. The association keeps its options; the socket takes its parent's. */
static __always_inline void on_move(const struct sctp_association *asoc, struct sock *to)
{
	const struct choices *parents = socket_choices(asoc->base.sk, false);
	struct choices *choices = parents ? socket_choices(to, true) : NULL;
	struct association *state = association_find(asoc);

	if (parents && choices) {
		*choices = *parents;
		state = state ?: association_create(asoc);
	}
	if (state)
		state->moved_to = address_of(to);
}

#endif
