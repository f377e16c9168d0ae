// SPDX-License-Identifier: GPL-2.0
/*
 * SCTP has no struct_ops, so all that rtor does for it is done by tracing programs on its
 * functions. The kernel may skip one, so none relies on another having run.
 */
#include "loss.h"
#include "options.h"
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
	association_forget(asoc);
	return 0;
}

SEC("fentry/sctp_packet_transmit")
int BPF_PROG(rtor_transmit, struct sctp_packet *packet)
{
	struct sctp_association *asoc = packet->transport->asoc;
	struct association *state = read_bits(packet, has_data) ? association_find(asoc) : NULL;
	struct destination *path;

	if (!state)
		return 0;
	path = destination_get(state, address_of(packet->transport));
	if (note_packet(asoc, state, packet) && state->choices.on)
		emit_sctp(path->transport, EVENT_RETRANSMIT,
			  path->t3.tries ? DETAIL_TIMEOUT : DETAIL_RECOVERY, 0, 0);
	if (state->choices.on & WANTS_THIN || path->t3.hastened)
		retime(asoc, state, path, false);
	return 0;
}

/* A retransmission can leave before its timer is started. */
SEC("fexit/sctp_transport_reset_t3_rtx")
int BPF_PROG(rtor_timer_set, struct sctp_transport *transport)
{
	struct sctp_association *asoc = transport->asoc;
	struct association *state = association_find(asoc);

	if (state && state->choices.on & WANTS_THIN && !read_bits(transport, packet.has_data))
		retime(asoc, state, destination_get(state, address_of(transport)), false);
	return 0;
}

SEC("fentry/sctp_outq_sack")
int BPF_PROG(rtor_sack, struct sctp_outq *queue, struct sctp_chunk *chunk)
{
	struct sctp_association *asoc = queue->asoc;
	struct association *state = association_find(asoc);

	if (state && state->choices.on)
		on_sack(asoc, state, BPF_CORE_READ(chunk, subh.sack_hdr));
	return 0;
}

/* The kernel calls this for each destination whose data a SACK has newly acknowledged. */
SEC("fentry/sctp_transport_raise_cwnd")
int BPF_PROG(rtor_acked, struct sctp_transport *transport, __u32 cumulative_tsn, __u32 bytes)
{
	struct destination *path =
		destination_find(association_find(transport->asoc), address_of(transport));

	if (path)
		t3_on_ack(&path->t3, transport->rto, bpf_jiffies64());
	if (switched_on(RTOR_KEY_SCTP_COUNT_HEADERS))
		on_bytes_acked(transport, cumulative_tsn, bytes);
	return 0;
}

/* And this for each RTT sample, a heartbeat's too. */
SEC("fexit/sctp_transport_update_rto")
int BPF_PROG(rtor_sampled, struct sctp_transport *transport)
{
	struct destination *path =
		destination_find(association_find(transport->asoc), address_of(transport));

	if (!path)
		return 0;
	t3_on_ack(&path->t3, transport->rto, bpf_jiffies64());
	path->t3.backoff = 0;
	return 0;
}

struct sacked {
	struct sctp_association *asoc;
	struct association *state;
};

static long retime_nth(__u32 index, const struct sacked *sacked)
{
	struct destination *path = &sacked->state->path[index % TRACKED_PATHS];

	if (!path->transport)
		return 1;
	retime(sacked->asoc, sacked->state, path, true);
	return 0;
}

SEC("fexit/sctp_outq_sack")
int BPF_PROG(rtor_sacked, struct sctp_outq *queue)
{
	struct sacked sacked = { queue->asoc, association_find(queue->asoc) };

	if (sacked.state)
		bpf_loop(TRACKED_PATHS, retime_nth, &sacked, 0);
	return 0;
}

SEC("fentry/rtor_sctp_on_timeout")
int BPF_PROG(rtor_expired, struct rtor_answer *answer, struct sctp_transport *transport)
{
	struct association *state = association_find(transport->asoc);
	struct destination *path = destination_find(state, address_of(transport));

	if (path && (state->choices.on || path->t3.hastened) && on_timeout(transport, state, path))
		rtor_sctp_answer(answer, 1);
	return 0;
}

SEC("fexit/sctp_transport_burst_limited")
int BPF_PROG(rtor_flush, struct sctp_transport *transport)
{
	if (switched_on(RTOR_KEY_SCTP_COUNT_HEADERS))
		on_flush(transport);
	return 0;
}

SEC("fexit/sctp_make_sack")
int BPF_PROG(rtor_sack_made, struct sctp_association *asoc, struct sctp_chunk *sack)
{
	if (sack && switched_on(RTOR_KEY_SCTP_TRUE_RWND))
		on_sack_made(asoc, sack);
	return 0;
}
