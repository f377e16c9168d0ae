/* SPDX-License-Identifier: GPL-2.0 */
/* A TCP or SCTP packet on the link: reading its headers, and what a network might do with it. */
#ifndef RTOR_PACKET_H
#define RTOR_PACKET_H

#include <netinet/tcp.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

#include "netns.h"

#define MTU 1500
#define TH_ECE 0x40

/*
 * What a capture keeps of a packet. The link makes seq and ack count from the first data byte. For
 * SCTP they and the length count chunks instead, and an INIT and its ACK have the flags of a SYN's.
 */
struct segment {
	int64_t time; /* when it left the sender, or reached it */
	enum side from;
	uint16_t flow; /* the same in both directions */
	uint8_t flags; /* TH_* */
	uint32_t seq;
	uint32_t ack;
	uint32_t length; /* of the payload */
	bool sack;	 /* it carries SACK blocks */
	bool resent;	 /* the sender has sent its first byte before */
	bool dropped;
	bool is_copy;	  /* it repeats an earlier IPv4 identification, as no retransmission does */
	bool ect;	  /* it is ECN-capable */
	uint16_t id;	  /* IPv4's */
	bool second_path; /* it is bound for the receiver's second address */
	uint64_t left_out; /* SCTP: a bit for each chunk from seq on that is not in it */
	uint32_t payload;  /* SCTP: bytes of messages */
	uint32_t window;   /* SCTP: what a SACK advertises */
	uint32_t size;	   /* with all headers */
	uint32_t rto_us;   /* the sender's after it, from TCP_INFO */
	uint8_t ca_state;  /* likewise */
	uint32_t srtt_us;  /* likewise */
};

struct packet {
	struct segment segment;
	int64_t due;
	uint64_t order;
	size_t size;
	size_t tcp_offset;
	_Alignas(4) uint8_t bytes[MTU];
};

/* Fills in packet->segment. Of UDP it reads only the flow; false for any other protocol. */
bool packet_parse(struct packet *packet);

/* Sets Congestion Experienced, if the packet is ECN-capable IPv4. */
void packet_mark_ce(struct packet *packet);
void packet_set_window(struct packet *packet, uint16_t window);

/* Answers an IPv4 packet with "host unreachable", on its sender's TUN device. */
void packet_send_unreachable(const struct packet *packet, int tun);

/* The sequence numbers that it takes: a FIN takes one. */
static inline uint32_t segment_span(const struct segment *segment)
{
	return segment->length + !!(segment->flags & TH_FIN);
}

static inline bool segment_carries(const struct segment *segment, uint32_t offset)
{
	uint32_t place = offset - segment->seq;

	return segment->from == SENDER && place < segment_span(segment) &&
	       (place >= 64 || !(segment->left_out >> place & 1));
}

#endif
