// SPDX-License-Identifier: GPL-2.0
#include "packet.h"

#include <netinet/ip.h>
#include <netinet/ip6.h>

static struct tcphdr *tcp_header(struct packet *packet)
{
	return (struct tcphdr *)(packet->bytes + packet->tcp_offset);
}

static bool has_sack_blocks(const struct tcphdr *tcp)
{
	const uint8_t *option = (const uint8_t *)(tcp + 1);
	const uint8_t *end = (const uint8_t *)tcp + tcp->th_off * 4;

	while (option + 1 < end && *option != TCPOPT_EOL && *option != TCPOPT_SACK)
		option += *option == TCPOPT_NOP ? 1 : option[1];
	return option + 1 < end && *option == TCPOPT_SACK;
}

bool packet_parse(struct packet *packet)
{
	const struct ip6_hdr *ip6 = (const void *)packet->bytes;
	const struct iphdr *ip = (const void *)packet->bytes;
	struct segment *segment = &packet->segment;
	const struct tcphdr *tcp;

	if ((ip->version == 4 ? ip->protocol : ip6->ip6_nxt) != IPPROTO_TCP)
		return false;
	packet->tcp_offset = ip->version == 4 ? ip->ihl * 4U : sizeof(*ip6);
	tcp = tcp_header(packet);

	segment->flow = ntohs(tcp->th_sport ^ tcp->th_dport);
	segment->flags = tcp->th_flags;
	segment->seq = ntohl(tcp->th_seq);
	segment->ack = ntohl(tcp->th_ack);
	segment->length = packet->size - packet->tcp_offset - tcp->th_off * 4;
	segment->sack = has_sack_blocks(tcp);
	return true;
}

/* RFC 1624, equation 3. */
static void adjust_checksum(uint16_t *checksum, uint16_t was, uint16_t is)
{
	uint32_t sum = (uint16_t) ~*checksum + (uint16_t)~was + is;

	sum = (sum & 0xffff) + (sum >> 16);
	*checksum = ~(sum + (sum >> 16));
}

void packet_mark_ce(struct packet *packet)
{
	struct iphdr *ip = (void *)packet->bytes;
	uint8_t was = ip->tos;

	if (ip->version != 4 || !IPTOS_ECN(was))
		return;
	ip->tos |= IPTOS_ECN_CE;
	adjust_checksum(&ip->check, htons(was), htons(ip->tos));
}

void packet_set_window(struct packet *packet, uint16_t window)
{
	struct tcphdr *tcp = tcp_header(packet);

	adjust_checksum(&tcp->th_sum, tcp->th_win, htons(window));
	tcp->th_win = htons(window);
}
