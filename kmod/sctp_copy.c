// SPDX-License-Identifier: GPL-2.0
/*
 * A copy is one more packet with the chunks that a destination has not acknowledged. It bypasses
 * the kernel's queues, so it is no retransmission to the kernel: timers, error counts, windows, the
 * choice of path and each chunk's count of transmissions all stay as they are.
 */
#include <linux/crc32poly.h>

#include "sctp.h"

/* Bit by bit: copies are rare, and the kernel's own function is in a module on some kernels. */
static __le32 checksum(const u8 *bytes, size_t size)
{
	u32 crc = ~0U;

	while (size--) {
		crc ^= *bytes++;
		for (int bit = 0; bit < 8; bit++)
			crc = crc >> 1 ^ (crc & 1 ? CRC32C_POLY_LE : 0);
	}
	return cpu_to_le32(~crc);
}

/* The kernel itself would send data there now, and by the route that it has cached. */
static bool is_usable(const struct sctp_transport *path)
{
	const struct sctp_association *asoc = path->asoc;
	struct dst_entry *route = path->dst;

	return (sctp_state(asoc, ESTABLISHED) || sctp_state(asoc, SHUTDOWN_PENDING) ||
		sctp_state(asoc, SHUTDOWN_RECEIVED)) &&
	       !asoc->src_out_of_asoc_ok && path->state != SCTP_UNCONFIRMED && route &&
	       dst_check(route, path->dst_cookie);
}

/* Not if it needs an AUTH chunk, nor if PR-SCTP limits its tries or has given it up. */
static bool may_copy(const struct sctp_chunk *chunk)
{
	const struct sctp_datamsg *message = chunk->msg;

	if (chunk->auth)
		return false;
	if (!chunk->asoc->peer.prsctp_capable)
		return true;
	return !message->abandoned && !SCTP_PR_RTX_ENABLED(chunk->sinfo.sinfo_flags) &&
	       !(message->expires_at && time_after(jiffies, message->expires_at));
}

/* The SACK for a copy restarts the T3-rtx timer, so a chunk left behind would wait longer. */
static bool may_copy_all(const struct sctp_transport *path)
{
	const struct sctp_chunk *chunk;

	list_for_each_entry(chunk, &path->transmitted, transmitted_list)
		if (!chunk->tsn_gap_acked && !may_copy(chunk))
			return false;
	return true;
}

/* Returns the last chunk's header in the packet, or NULL if not even the first fits. */
static struct sctp_chunkhdr *put_chunks(struct sk_buff *skb, struct sctp_transport *path, int room)
{
	struct sctp_chunkhdr *last = NULL;
	struct sctp_chunk *chunk;

	list_for_each_entry(chunk, &path->transmitted, transmitted_list) {
		int length = ntohs(chunk->chunk_hdr->length);

		if (chunk->tsn_gap_acked)
			continue;
		room -= SCTP_PAD4(length);
		if (room < 0)
			break;
		last = skb_put_data(skb, chunk->chunk_hdr, length);
		skb_put_zero(skb, SCTP_PAD4(length) - length);
		path->asoc->stats.rtxchunks++;

		/* Karn's rule: a SACK could now be for either packet, so it times neither. */
		if (chunk->rtt_in_progress) {
			chunk->rtt_in_progress = 0;
			path->rto_pending = 0;
		}
	}
	return last;
}

int rtor_copy_send(struct sctp_transport *path)
{
	struct sctp_association *asoc = path->asoc;
	int headers = path->packet.overhead;
	int room = (int)min(path->pathmtu, asoc->pathmtu) - headers;
	struct sctp_chunkhdr *last;
	struct sctphdr *common;
	struct sk_buff *skb;

	if (room <= 0 || headers < sizeof(*common) || !is_usable(path) || !may_copy_all(path))
		return -EINVAL;
	skb = alloc_skb(MAX_HEADER + headers + room, GFP_ATOMIC | __GFP_NOWARN);
	if (!skb)
		return -ENOMEM;
	skb_reserve(skb, MAX_HEADER + headers);
	last = put_chunks(skb, path, room);
	if (!last) {
		consume_skb(skb);
		return -ENODATA;
	}

	/* The I bit, which asks the peer not to delay its SACK. */
	last->flags |= SCTP_DATA_SACK_IMM;

	common = skb_push(skb, sizeof(*common));
	skb_reset_transport_header(skb);
	*common = (struct sctphdr){ .source = htons(asoc->base.bind_addr.port),
				    .dest = htons(asoc->peer.port),
				    .vtag = htonl(asoc->peer.i.init_tag) };
	common->checksum = checksum(skb->data, skb->len);

	skb_set_owner_w(skb, asoc->base.sk);
	asoc->stats.opackets++;
	path->af_specific->sctp_xmit(skb, path);
	return 0;
}
