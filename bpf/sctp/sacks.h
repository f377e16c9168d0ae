/* SPDX-License-Identifier: GPL-2.0 */
/* What a SACK tells: how the peer times them, and whether a copy has repaired a loss. */
#ifndef RTOR_SCTP_SACKS_H
#define RTOR_SCTP_SACKS_H

#include "copies.h"

/* Counts the loss behind the pending copies if that is @certain or their time is up. */
static __always_inline void await_verdict(struct sctp_association *asoc, struct association *state,
					  bool certain)
{
	struct pending *pending = &state->pending;
	__u64 address = state->path[pending->path % TRACKED_PATHS].transport;
	const struct sctp_transport *transport = (const void *)address;
	__u32 now = bpf_jiffies64();
	struct windows windows;

	if (!pending->copies || !pending->acked)
		return;
	if (!certain && after(pending->verdict_at, now)) {
		rtor_sctp_set_alarm(asoc, pending->verdict_at - now);
		return;
	}
	pending->copies = 0;
	count_by(RTOR_SCTP_SAVED_US, pending->claimed_ms * 1000ULL);
	pending->claimed_ms = 0;

	/* In fast recovery the kernel has already cut the window for this round trip. */
	windows = windows_after_loss(probe_field(transport, cwnd), asoc->pathmtu, pending->cause);
	if (!asoc->fast_recovery)
		rtor_sctp_close_cwnd(asoc, address, windows.cwnd, windows.ssthresh);
}

/* The kernel has noticed a loss by itself, and has cut the window. */
static __always_inline void on_retransmission(const struct sctp_association *asoc,
					      struct association *state, __u64 transport)
{
	state->pending.copies = state->pending.claimed_ms = 0;
	distrust_outstanding(state);
	if (!state->choices.on)
		return;
	rtor_brake_on_loss(rtor_sctp_way(transport), 1);
	emit_sctp(transport, EVENT_RETRANSMIT,
		  asoc->overall_error_count ? DETAIL_TIMEOUT : DETAIL_RECOVERY, 0, 0);
}

static __always_inline void on_duplicates(struct association *state, const struct sctp_sack *sack,
					  const char *header)
{
	__u32 first = 0;

	count_by(RTOR_SCTP_DUPLICATES, bpf_ntohs(sack->duplicates));
	bpf_probe_read_kernel(&first, sizeof(first),
			      header + sizeof(*sack) + 4UL * bpf_ntohs(sack->gaps));
	if (!pending_on_duplicate(&state->pending, bpf_ntohl(first)))
		return;
	state->pending.claimed_ms = 0;
	timing_on_needless_copy(&state->timing, state->pending.cause);
}

/* The packets that a SACK has newly acknowledged. */
struct progress {
	__u32 packets;
	__u32 sent_at; /* of the last; 0 if that is not on record */
};

static __always_inline struct progress take_progress(const struct sctp_association *asoc,
						     struct association *state)
{
	__u32 before = state->acked;
	__u32 outstanding = rtor_outstanding(state, asoc->ctsn_ack_point);
	struct progress progress = { .packets = state->acked - before };

	if (progress.packets && outstanding < TRACKED_PACKETS)
		progress.sent_at = state->sent_at[(state->acked - 1) % TRACKED_PACKETS];
	return progress;
}

/* Global, so that the verifier goes through it once. */
__noinline int rtor_time_sack(struct association *state, __u32 packets, __u32 sent_at, bool bundled,
			      bool two_way)
{
	struct sack_sample sample = { .packets = packets, .bundled = bundled, .two_way = two_way };

	if (!state)
		return 0;
	sample.ms = (__u64)((__u32)bpf_jiffies64() - sent_at) * 1000 / host.hz;
	if (sent_at && !state->ambiguous)
		timing_on_sample(&state->timing, &sample);
	state->ambiguous -= packets < state->ambiguous ? packets : state->ambiguous;
	return 0;
}

/* After the kernel has read a SACK, and before it sends what that allows. */
static __always_inline void on_sack(struct sctp_association *asoc, struct association *state,
				    const struct sctp_chunk *chunk)
{
	struct occasion occasion = { .asoc = asoc, .state = state, .sack = true };
	const char *header = probe_field(chunk, subh.sack_hdr);
	__u16 received = asoc->peer.tsn_map.cumulative_tsn_ack_point;
	bool bundled = !probe_bits(chunk, end_of_packet);
	struct sctp_sack sack = {};
	struct progress progress;

	bpf_probe_read_kernel(&sack, sizeof(sack), header);
	occasion.gap = sack.gaps;
	if (sack.duplicates)
		on_duplicates(state, &sack, header);
	if (sack.gaps || sack.duplicates)
		distrust_outstanding(state);
	progress = take_progress(asoc, state);
	rtor_brake_on_delivery(rtor_sctp_way((__u64)probe_field(chunk, transport)),
			       progress.packets, bpf_ktime_get_ns());
	rtor_time_sack(state, progress.packets, progress.sent_at, bundled,
		       received != state->received_tsn);
	state->received_tsn = received;

	/* A receiver that is out of memory discards data, and sends a SACK of nothing new. */
	state->refused = (__u16)asoc->ctsn_ack_point == state->acked_tsn && asoc->unack_data &&
			 !sack.gaps && !sack.duplicates && !bundled;
	state->acked_tsn = asoc->ctsn_ack_point;

	occasion.repair = pending_on_sack(&state->pending, asoc->ctsn_ack_point, bpf_jiffies64(),
					  ms_to_jiffies(state->timing.rtt_ms));

	/* A report of a duplicate would have come before the SACK for a packet that left later. */
	await_verdict(asoc, state,
		      progress.sent_at && after(progress.sent_at, state->pending.sent_at));
	review(&occasion);
}

#endif
