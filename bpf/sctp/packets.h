/* SPDX-License-Identifier: GPL-2.0 */
/* Counting an association's packets, of which the kernel keeps no record: it knows only chunks. */
#ifndef RTOR_SCTP_PACKETS_H
#define RTOR_SCTP_PACKETS_H

#include "policy/thin_detection.h"
#include "state/associations.h"

/* No list is followed further than this. */
#define MAX_CHUNKS 256

/* How many packets the chunks on a list fill, as the kernel would pack them. */
__noinline int rtor_packets_for(__u64 list, __u32 bytes, __u32 room)
{
	const struct list_head *node = (const void *)list;
	__u32 packets = 0, left = 0;

	for (int i = 0; i < MAX_CHUNKS; i++) {
		__u32 size, fits;

		node = BPF_CORE_READ(node, next);
		if (!node || (__u64)node == list)
			return packets;
		size = (bpf_ntohs(BPF_CORE_READ(chunk_at(node, list), chunk_hdr, length)) + 3) & ~3;

		/* Without a branch, the verifier has only one way to follow through the loop. */
		fits = (size - left - 1) >> 31;
		barrier_var(fits);
		packets += 1 - fits;
		left = fits * left + (1 - fits) * room - size;
	}
	return unsent_segments(bytes, false, room);
}

static __always_inline __u32 packet_room(const struct sctp_association *asoc)
{
	return asoc->frag_point + data_header(asoc);
}

/* Returns whether the packet is a retransmission. A large one is several, which GSO will part. */
static __always_inline bool note_packet(const struct sctp_association *asoc,
					struct association *state, const struct sctp_packet *packet)
{
	const struct sctp_chunk *last = chunk_at(BPF_CORE_READ(packet, chunk_list.prev), list);
	__u32 tsn = bpf_ntohl(BPF_CORE_READ(last, subh.data_hdr, tsn)), packets = 1;
	bool resent = BPF_CORE_READ(last, sent_count) > 1;

	/* During a reload, the old programs and the new both get here. */
	if (!resent && tsn == state->last_tsn[(state->packets - 1) % TRACKED_PACKETS])
		return false;
	if (packet->size > asoc->pathmtu)
		packets = rtor_packets_for(address_of(&packet->chunk_list),
					   packet->size - packet->overhead, packet_room(asoc));
	state->loss_rate =
		next_loss_rate(state->loss_rate, resent ? 0 : packets, resent ? packets : 0);
	for (__u32 i = 0; !resent && i < packets && i < TRACKED_PACKETS; i++) {
		__u32 place = state->packets++ % TRACKED_PACKETS;

		state->last_tsn[place] = tsn;
		state->sent_at[place] = bpf_jiffies64();
	}
	return resent;
}

#define COUNTLESS (1U << 30)

/* Sent, and not cumulatively acknowledged. */
__noinline int rtor_outstanding(struct association *state, __u32 cumulative_tsn)
{
	if (!state)
		return 0;
	if (state->packets - state->acked > TRACKED_PACKETS) {
		if (after(state->last_tsn[state->packets % TRACKED_PACKETS], cumulative_tsn))
			return COUNTLESS;
		state->acked = state->packets - TRACKED_PACKETS;
	}
	for (int i = 0; i < TRACKED_PACKETS && state->acked != state->packets; i++) {
		if (after(state->last_tsn[state->acked % TRACKED_PACKETS], cumulative_tsn))
			break;
		state->acked++;
	}
	return state->packets - state->acked;
}

/* When an outstanding TSN first left, in jiffies; @otherwise if that is not on record. */
__noinline int rtor_first_sent_at(const struct association *state, __u32 tsn, __u32 otherwise)
{
	if (!state || state->packets - state->acked > TRACKED_PACKETS)
		return otherwise;
	for (__u32 i = 0; i < TRACKED_PACKETS && state->acked + i != state->packets; i++) {
		__u32 place = (state->acked + i) % TRACKED_PACKETS;

		if (!after(tsn, state->last_tsn[place]))
			return state->sent_at[place] ?: otherwise;
	}
	return otherwise;
}

static __always_inline struct flight count_packets(const struct sctp_association *asoc,
						   struct association *state)
{
	__u32 queued = asoc->outqueue.out_qlen;
	struct flight flight = {
		.outstanding = rtor_outstanding(state, asoc->ctsn_ack_point),
		.unsent = unsent_segments(queued, false, packet_room(asoc)),
	};

	/* Chunks that do not add up to full packets take more. Bulk should not pay for the walk. */
	if (flight.unsent > 1 && flight.outstanding + flight.unsent < TRACKED_PACKETS)
		flight.unsent = rtor_packets_for(address_of(&asoc->outqueue.out_chunk_list), queued,
						 packet_room(asoc));
	return flight;
}

#define NONE_OUTSTANDING (-1)

/* T_earliest for a destination, in jiffies. Its list is in the order of the latest sending. */
__noinline int rtor_earliest_age(__u64 transport, __u32 now)
{
	const struct list_head *list = &((const struct sctp_transport *)transport)->transmitted;
	const struct list_head *node = list;

	for (int i = 0; i < MAX_CHUNKS; i++) {
		const struct sctp_chunk *chunk;

		node = BPF_CORE_READ(node, next);
		if (!node || node == list)
			break;
		chunk = chunk_at(node, transmitted_list);
		if (!probe_bits(chunk, tsn_gap_acked))
			return (now - (__u32)BPF_CORE_READ(chunk, sent_at)) & 0x7fffffff;
	}
	return NONE_OUTSTANDING;
}

#endif
