// SPDX-License-Identifier: GPL-2.0
#include "packet.h"

#include <arpa/inet.h>
#include <err.h>
#include <netinet/ip.h>
#include <netinet/ip6.h>
#include <netinet/ip_icmp.h>
#include <string.h>
#include <unistd.h>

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

enum {
	CHUNK_DATA,
	CHUNK_INIT,
	CHUNK_INIT_ACK,
	CHUNK_SACK,
};

#define SCTP_HEADER 12
#define DATA_HEADER 16

static void take_data_chunk(struct segment *segment, uint32_t tsn, uint32_t length)
{
	if (!segment->length)
		segment->seq = tsn;
	for (; (int32_t)(tsn - segment->seq - segment->length) > 0; segment->length++)
		segment->left_out |= segment->length < 64 ? 1ULL << segment->length : 0;
	segment->length++;
	segment->payload += length - DATA_HEADER;
}

static void parse_sctp(struct packet *packet)
{
	struct segment *segment = &packet->segment;
	uint32_t length;

	for (size_t at = packet->tcp_offset + SCTP_HEADER; at < packet->size;
	     at += (length + 3) & ~3U) {
		const uint32_t *word = (const void *)(packet->bytes + at);
		uint8_t type = packet->bytes[at];

		length = ntohl(word[0]) & 0xffff;
		if (type == CHUNK_DATA) {
			take_data_chunk(segment, ntohl(word[1]), length);
		} else if (type == CHUNK_INIT || type == CHUNK_INIT_ACK) {
			segment->flags = type == CHUNK_INIT ? TH_SYN : TH_SYN | TH_ACK;
			segment->seq = ntohl(word[4]) - 1;
		} else if (type == CHUNK_SACK) {
			segment->flags = TH_ACK;
			segment->ack = ntohl(word[1]) + 1;
			segment->window = ntohl(word[2]);
			segment->sack = ntohl(word[3]) >> 16;
		}
	}
}

bool packet_parse(struct packet *packet)
{
	const struct ip6_hdr *ip6 = (const void *)packet->bytes;
	const struct iphdr *ip = (const void *)packet->bytes;
	struct segment *segment = &packet->segment;
	uint8_t protocol = ip->version == 4 ? ip->protocol : ip6->ip6_nxt;
	const struct tcphdr *tcp;

	packet->tcp_offset = ip->version == 4 ? ip->ihl * 4U : sizeof(*ip6);
	segment->size = packet->size;
	segment->id = ip->version == 4 ? ntohs(ip->id) : 0;
	segment->ect = IPTOS_ECN(ip->version == 4 ? ip->tos : ntohl(ip6->ip6_flow) >> 20);
	segment->second_path = ip->version == 4 && ip->daddr == inet_addr(SECOND_ADDRESS);
	if (protocol == IPPROTO_SCTP)
		parse_sctp(packet);
	tcp = tcp_header(packet);
	segment->flow = ntohs(tcp->th_sport ^ tcp->th_dport); /* all three begin with their ports */
	if (protocol != IPPROTO_TCP)
		return protocol == IPPROTO_SCTP || protocol == IPPROTO_UDP;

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

static uint16_t checksum_of(const void *bytes, size_t size)
{
	uint16_t checksum = 0xffff, word;

	for (size_t at = 0; at < size; at += sizeof(word)) {
		memcpy(&word, (const char *)bytes + at, sizeof(word));
		adjust_checksum(&checksum, 0, word);
	}
	return checksum;
}

void packet_send_unreachable(const struct packet *packet, int tun)
{
	struct {
		struct iphdr ip;
		struct icmphdr icmp;
		struct iphdr quoted;
		uint8_t ports_and_sequence[8];
	} error = { .icmp = { ICMP_DEST_UNREACH, ICMP_HOST_UNREACH } };

	memcpy(&error.quoted, packet->bytes, sizeof(error.quoted));
	memcpy(error.ports_and_sequence, packet->bytes + packet->tcp_offset, 8);
	error.ip = (struct iphdr){ .version = 4,
				   .ihl = 5,
				   .tot_len = htons(sizeof(error)),
				   .ttl = 64,
				   .protocol = IPPROTO_ICMP,
				   .saddr = error.quoted.daddr,
				   .daddr = error.quoted.saddr };
	error.ip.check = checksum_of(&error.ip, sizeof(error.ip));
	error.icmp.checksum =
		checksum_of((char *)&error + sizeof(error.ip), sizeof(error) - sizeof(error.ip));
	if (write(tun, &error, sizeof(error)) < 0)
		err(1, "send an ICMP error");
}
