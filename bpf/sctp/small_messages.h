/* SPDX-License-Identifier: GPL-2.0 */
/*
 * sctp_true_rwnd and sctp_count_headers. Neither keeps any state, nor changes what the kernel
 * counts as queued or in flight, so either can end at any moment.
 */
#ifndef RTOR_SCTP_SMALL_MESSAGES_H
#define RTOR_SCTP_SMALL_MESSAGES_H

#include "packets.h"
#include "windows.h"

static __always_inline bool switched_on(enum rtor_key key)
{
	return setting(key) && setting(RTOR_KEY_ENABLED);
}

static __always_inline struct backlog read_backlog(const struct sctp_association *asoc)
{
	const struct sock___receiving *sk = (const void *)asoc->base.sk;

	return (struct backlog){
		.capacity = sk->sk_rcvbuf,
		.used = sk->sk_backlog.rmem_alloc.counter,
		.messages =
			sk->sk_receive_queue.qlen + asoc->ulpq.lobby.qlen + asoc->ulpq.reasm.qlen,
		.overhead = bpf_core_type_size(struct sk_buff),
	};
}

static __always_inline void on_sack_made(const struct sctp_association *asoc,
					 struct sctp_chunk *sack)
{
	struct backlog backlog = read_backlog(asoc);
	struct offer offer;

	/* With net.sctp.rcvbuf_policy, each association has a whole buffer to itself. */
	if (asoc->ep->rcvbuf_policy && backlog.used) {
		__u32 own = asoc->rmem_alloc.counter;

		backlog.messages = (__u64)backlog.messages * own / backlog.used;
		backlog.used = own;
	}
	if (!reader_lags(&backlog))
		return;
	offer = true_window(&backlog, asoc->rwnd, asoc->pathmtu);
	if (offer.window < asoc->rwnd &&
	    !rtor_sctp_advertise(sack, offer.window, offer.update_after))
		count(RTOR_SCTP_WINDOW_CUT);
}

static __always_inline struct weight weigh_outstanding(const struct sctp_association *asoc)
{
	return weigh(asoc->outqueue.outstanding_bytes, asoc->unack_data, data_header(asoc));
}

/*
 * Ends the flush that is under way once a destination's window is full on the wire. A packet that
 * has been begun is filled first, just as the kernel lets one large chunk overshoot the window.
 */
static __always_inline void stop_if_full(struct sctp_transport *path)
{
	const struct sctp_association *asoc = path->asoc;
	const struct list_head *next;

	if (path->flight_size >= path->cwnd ||
	    !is_full(path->burst_limited ?: path->cwnd, path->flight_size, weigh_outstanding(asoc)))
		return;
	next = probe_field(asoc, outqueue.out_chunk_list.next);
	if (read_bits(path, packet.has_data) && asoc->outqueue.out_qlen &&
	    fits_last_packet(path->packet.size - path->packet.overhead,
			     chunk_length(chunk_at(next, list)), packet_room(asoc)))
		return;
	rtor_sctp_limit_flush(path, path->flight_size);
}

/* Before the kernel considers opening a destination's window. */
static __always_inline void on_bytes_acked(struct sctp_transport *path, __u32 cumulative_tsn,
					   __u32 acked)
{
	const struct sctp_association *asoc = path->asoc;
	const struct congestion state = {
		.cwnd = path->cwnd,
		.ssthresh = path->ssthresh,
		.mtu = asoc->pathmtu,
		.flight = path->flight_size,
		.credit = path->partial_bytes_acked,
		.recovering =
			asoc->fast_recovery && after(asoc->fast_recovery_exit, cumulative_tsn),
	};
	struct growth growth = growth_owed(&state, acked, weigh_outstanding(asoc));

	if (growth.bytes && !rtor_sctp_open_cwnd(path, growth.bytes, growth.credit_spent))
		count(RTOR_SCTP_HEADERS_COUNTED);
}

#endif
