/* SPDX-License-Identifier: GPL-2.0 */
/* Events for `rtor trace`. While nobody listens, one costs a load and a branch. */
#ifndef RTOR_COMMON_EVENTS_H
#define RTOR_COMMON_EVENTS_H

#include <internal/event.h>

#include "kernel/socket.h"
#include "maps.h"

static __always_inline bool somebody_listens(void)
{
	__u32 key = 0;
	const __u64 *until_ns = bpf_map_lookup_elem(&rtor_listener, &key);

	return until_ns && *until_ns && bpf_ktime_get_ns() < *until_ns;
}

/* By probes, as a held copy knows its socket only by address. */
static __always_inline void read_endpoints(const struct sock *sk, struct event *event)
{
	const struct sock_common *common = &sk->__sk_common;

	event->family = probe_field(common, skc_family);
	event->local.port = is_request(sk) ?
				    probe_field(common, skc_num) :
				    bpf_ntohs(probe_field(inet_csk(sk), icsk_inet.inet_sport));
	event->remote.port = bpf_ntohs(probe_field(common, skc_dport));
	if (event->family == AF_INET) {
		event->local.address[0] = probe_field(common, skc_rcv_saddr);
		event->remote.address[0] = probe_field(common, skc_daddr);
	} else if (bpf_core_field_exists(common->skc_v6_daddr)) {
		bpf_core_read(event->local.address, 16, &common->skc_v6_rcv_saddr);
		bpf_core_read(event->remote.address, 16, &common->skc_v6_daddr);
	}
}

static __always_inline struct event *event_begin(enum event_kind kind, enum event_detail detail,
						 __u32 earliest_us, __u32 saved_us)
{
	struct event *event = bpf_ringbuf_reserve(&rtor_events, sizeof(*event), 0);

	if (!event) {
		count(RTOR_TRACE_DROPPED);
		return NULL;
	}
	*event = (struct event){
		.time_ns = bpf_ktime_get_ns(),
		.kind = kind,
		.detail = detail,
		.earliest_us = earliest_us,
		.saved_us = saved_us,
	};
	return event;
}

static __always_inline void emit(const struct sock *sk, enum event_kind kind,
				 enum event_detail detail, __u32 earliest_us, __u32 saved_us)
{
	struct event *event = event_begin(kind, detail, earliest_us, saved_us);

	if (!event)
		return;
	if (!is_request(sk)) {
		event->srtt_us = probe_field(tcp_sk(sk), srtt_us) >> 3;
		event->rto_us = jiffies_to_us(probe_field(inet_csk(sk), icsk_rto), host.hz);
	}
	read_endpoints(sk, event);
	bpf_ringbuf_submit(event, 0);
}

#endif
