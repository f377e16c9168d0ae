// SPDX-License-Identifier: GPL-2.0
/*
 * SCTP has no struct_ops, so all that rtor does for it is done by tracing programs on its
 * functions. The kernel may skip one, so none relies on another having run.
 */
#include "options.h"
#include "sacks.h"
#include "small_messages.h"

SEC("fentry/rtor_sctp_on_option")
int BPF_PROG(rtor_option, struct rtor_answer *answer, struct sock *sk,
	     struct sctp_association *asoc, int name, int value)
{
	__u32 flag = option_flag(name);

	if (flag)
		rtor_sctp_answer(answer, on_option(sk, asoc, flag, value));
	return 0;
}

/* In case we missed the end of the last socket at this address. */
SEC("fentry/sctp_endpoint_new")
int BPF_PROG(rtor_open, struct sock *sk)
{
	socket_forget(sk);
	return 0;
}

SEC("fentry/sctp_endpoint_free")
int BPF_PROG(rtor_close, struct sctp_endpoint *endpoint)
{
	socket_forget(endpoint->base.sk);
	return 0;
}

SEC("fentry/sctp_endpoint_add_asoc")
int BPF_PROG(rtor_join, struct sctp_endpoint *endpoint, struct sctp_association *asoc)
{
	if (!read_bits(asoc, temp))
		on_join(asoc);
	return 0;
}

SEC("fentry/sctp_assoc_migrate")
int BPF_PROG(rtor_move, struct sctp_association *asoc, struct sock *to)
{
	on_move(asoc, to);
	return 0;
}

SEC("fentry/sctp_association_free")
int BPF_PROG(rtor_free, struct sctp_association *asoc)
{
	const struct association *state = association_find(asoc);

	/* No report of a duplicate can come any more. */
	if (state && state->pending.acked)
		count_by(RTOR_SCTP_SAVED_US, state->pending.claimed_ms * 1000ULL);
	association_forget(asoc);
	return 0;
}

SEC("fentry/sctp_association_free")
int BPF_PROG(rtor_copy_end, struct sctp_association *asoc)
{
	rtor_sctp_cancel_alarm(address_of(asoc));
	return 0;
}

SEC("fentry/sctp_packet_transmit")
int BPF_PROG(rtor_copy_data, struct sctp_packet *packet)
{
	struct sctp_association *asoc = packet->transport->asoc;
	struct association *state = read_bits(packet, has_data) ? association_find(asoc) : NULL;
	__u64 transport;

	if (!state)
		return 0;
	transport = address_of(packet->transport);
	destination_add(state, transport);
	if (note_packet(asoc, state, packet))
		on_retransmission(asoc, state, transport);
	if (state->choices.on & WANTS_THIN)
		review(&(struct occasion){ .asoc = asoc, .state = state });
	return 0;
}

SEC("fexit/sctp_outq_sack")
int BPF_PROG(rtor_copy_sack, struct sctp_outq *queue, struct sctp_chunk *chunk)
{
	struct association *state = association_find(queue->asoc);

	if (state && state->choices.on)
		on_sack(queue->asoc, state, chunk);
	return 0;
}

SEC("fentry/rtor_sctp_on_alarm")
int BPF_PROG(rtor_copy_alarm, struct sctp_association *asoc)
{
	struct association *state = association_find(asoc);

	if (!state)
		return 0;
	await_verdict(asoc, state, false);
	review(&(struct occasion){ .asoc = asoc, .state = state, .alarm = true });
	return 0;
}

/* Only for `rtor trace`. */
SEC("fentry/sctp_retransmit")
int BPF_PROG(rtor_expired, struct sctp_outq *queue, struct sctp_transport *transport, int reason)
{
	const struct association *state = association_find(queue->asoc);
	struct earliest earliest = {};

	if (state && state->choices.on && reason == SCTP_RTXR_T3_RTX && somebody_listens() &&
	    rtor_find_earliest(address_of(transport), &earliest))
		emit_sctp(address_of(transport), EVENT_TIMEOUT, DETAIL_NONE,
			  (__u32)bpf_jiffies64() - earliest.sent_at, 0);
	return 0;
}

/* The kernel calls this for each destination whose data a SACK has newly acknowledged. */
SEC("fentry/sctp_transport_raise_cwnd")
int BPF_PROG(rtor_acked, struct sctp_transport *transport, __u32 cumulative_tsn, __u32 bytes)
{
	if (switched_on(RTOR_KEY_SCTP_COUNT_HEADERS))
		on_bytes_acked(transport, cumulative_tsn, bytes);
	return 0;
}

/* The kernel calls this after it has put a chunk into a destination's packet. */
SEC("fentry/sctp_transport_reset_t3_rtx")
int BPF_PROG(rtor_packed, struct sctp_transport *transport)
{
	if (switched_on(RTOR_KEY_SCTP_COUNT_HEADERS))
		stop_if_full(transport);
	return 0;
}

/* And this before the first. */
SEC("fexit/sctp_transport_burst_limited")
int BPF_PROG(rtor_flush, struct sctp_transport *transport)
{
	if (switched_on(RTOR_KEY_SCTP_COUNT_HEADERS))
		stop_if_full(transport);
	return 0;
}

SEC("fexit/sctp_make_sack")
int BPF_PROG(rtor_sack_made, struct sctp_association *asoc, struct sctp_chunk *sack)
{
	if (sack && switched_on(RTOR_KEY_SCTP_TRUE_RWND))
		on_sack_made(asoc, sack);
	return 0;
}
