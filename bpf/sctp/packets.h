/* SPDX-License-Identifier: GPL-2.0 */
/* Counting an association's packets, of which the kernel keeps no record: it knows only chunks. */
#ifndef RTOR_SCTP_PACKETS_H
#define RTOR_SCTP_PACKETS_H

#include "associations.h"
#include "common/bounded.h"
#include "restart/rule.h"
#include "thin.h"

/* No list is followed further than this. */
#define MAX_CHUNKS 256

/* How many packets the chunks on a list fill, as the kernel would pack them. */
__noinline int rtor_packets_for(__u64 list, __u32 bytes, __u32 room)
{
	const struct list_head *node = (const void *)list;
	__u32 packets = 0, left = 0;

	for (int i = 0; i < MAX_CHUNKS; i++) {
		__u32 size, fits;

		node = probe_field(node, next);
		if (!node || (__u64)node == list)
			return packets;
		size = (chunk_length(chunk_at(node, list)) + 3) & ~3;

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

/* Returns whether the packet is a retransmission. One above the MTU is several to GSO. */
static __always_inline bool note_packet(const struct sctp_association *asoc,
					struct association *state, const struct sctp_packet *packet)
{
	const struct sctp_chunk *last = chunk_at(probe_field(packet, chunk_list.prev), list);
	__u32 tsn = chunk_tsn(last), packets = 1;
	bool resent = probe_field(last, sent_count) > 1;

	/* During a reload, the old programs and the new both get here. */
	if (!resent && tsn == state->last_tsn[(state->packets - 1) % TRACKED_PACKETS])
		return false;
	if (packet->size > asoc->pathmtu)
		packets = rtor_packets_for(address_of(&packet->chunk_list),
					   packet->size - packet->overhead, packet_room(asoc));
	state->loss_rate =
		next_loss_rate(state->loss_rate, resent ? 0 : packets, resent ? packets : 0);
	for_at_most(i, resent ? 0 : packets, TRACKED_PACKETS) {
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

static __always_inline struct flight count_packets(const struct sctp_association *asoc,
						   struct association *state)
{
	__u32 queued = asoc->outqueue.out_qlen;
	struct flight flight = {
		.outstanding = rtor_outstanding(state, asoc->ctsn_ack_point),
		.unsent = unsent_segments(queued, false, packet_room(asoc)),
	};

	/* Chunks rarely fill packets exactly. The exact count matters only when there are few. */
	if (flight.unsent > 1 && flight.outstanding + flight.unsent < TRACKED_PACKETS)
		flight.unsent = rtor_packets_for(address_of(&asoc->outqueue.out_chunk_list), queued,
						 packet_room(asoc));
	return flight;
}

/* A destination's list of chunks is in the order in which the kernel last sent them. */
static __always_inline const struct sctp_chunk *earliest_chunk(__u64 transport)
{
	const struct list_head *list = &((const struct sctp_transport *)transport)->transmitted;
	const struct list_head *node = list;

	for (int i = 0; i < MAX_CHUNKS; i++) {
		node = probe_field(node, next);
		if (!node || node == list)
			break;
		if (!probe_bits(chunk_at(node, transmitted_list), tsn_gap_acked))
			return chunk_at(node, transmitted_list);
	}
	return NULL;
}

struct earliest {
	__u64 chunk;
	__u32 tsn;
	__u32 sent_at; /* by the kernel, the last time */
	__u32 resent;  /* how often, by the kernel */
};

/* Returns whether there is one. */
__noinline int rtor_find_earliest(__u64 transport, struct earliest *earliest)
{
	const struct sctp_chunk *chunk = earliest_chunk(transport);

	if (!chunk || !earliest)
		return false;
	earliest->chunk = (__u64)chunk;
	earliest->tsn = chunk_tsn(chunk);
	earliest->sent_at = probe_field(chunk, sent_at);
	earliest->resent = probe_field(chunk, sent_count) - 1;
	return true;
}

/* Whether a chunk has arrived that left by the same path after @chunk, and after @time. */
__noinline int rtor_is_overtaken(__u64 transport, __u64 chunk, __u32 time)
{
	const struct list_head *list = &((const struct sctp_transport *)transport)->transmitted;
	const struct list_head *node = &((const struct sctp_chunk *)chunk)->transmitted_list;

	for (int i = 0; i < MAX_CHUNKS; i++) {
		const struct sctp_chunk *later;
		__u32 arrived, is_later;

		node = probe_field(node, next);
		if (!node || node == list)
			break;
		later = chunk_at(node, transmitted_list);

		/* One branch for both conditions keeps the verifier's work short. */
		arrived = probe_bits(later, tsn_gap_acked);
		is_later = (time - (__u32)probe_field(later, sent_at)) >> 31;
		arrived &= is_later;
		barrier_var(arrived);
		if (arrived)
			return true;
	}
	return false;
}

#endif
