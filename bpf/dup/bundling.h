/* SPDX-License-Identifier: GPL-2.0 */
/* Which packets can take earlier data in front of their own, and their new headers then. Pure. */
#ifndef RTOR_DUP_BUNDLING_H
#define RTOR_DUP_BUNDLING_H

#include "copy/tcp_header.h"

#define LARGEST_BUNDLE 1460

#define IPV4_SIZE 20
#define IPV6_SIZE 40

/* In 16-bit words and host order. The TCP header ends with the kind of its second option. */
struct headers {
	__u16 ip[IPV6_SIZE / 2];
	__u16 tcp[(TCP_SIZE + TIMESTAMP_SIZE + 4) / 2];
};

/* Indexes of words. */
enum {
	IPV4_LENGTH = 1,
	IPV4_CHECKSUM = 5,
	IPV4_ADDRESSES = 6,
	IPV6_LENGTH = 2,
	IPV6_ADDRESSES = 4,
};

static inline bool is_ipv4(const struct headers *headers)
{
	return headers->ip[0] >> 12 == 4;
}

static inline __u16 folded(__u32 sum)
{
	sum = (sum & 0xffff) + (sum >> 16);
	return sum + (sum >> 16);
}

static inline __u16 pseudo_header_sum(const struct headers *headers)
{
	const __u16 *ip = headers->ip;
	__u32 ipv4 = ip[IPV4_LENGTH] - IPV4_SIZE, ipv6 = ip[IPV6_LENGTH];

	for (int i = 0; i < 4; i++)
		ipv4 += ip[IPV4_ADDRESSES + i];
	for (int i = 0; i < 16; i++)
		ipv6 += ip[IPV6_ADDRESSES + i];
	return folded(6 + (is_ipv4(headers) ? ipv4 : ipv6)); /* 6 is TCP's protocol number */
}

/*
 * Its flags must be ACK and perhaps PSH, and the checksum must still be left to the device, in
 * which case the field holds the pseudo-header's sum.
 */
static inline bool can_extend(const struct headers *headers)
{
	return (!is_ipv4(headers) || headers->ip[0] >> 8 == 0x45) &&
	       (headers->tcp[TCP_FLAGS] & 0xff7) == 0x010 && has_plain_options(headers->tcp) &&
	       headers->tcp[TCP_SUM] == pseudo_header_sum(headers);
}

static inline void extend(struct headers *headers, __u16 bytes)
{
	__u16 *ip = headers->ip, *tcp = headers->tcp;

	if (is_ipv4(headers)) {
		ip[IPV4_LENGTH] += bytes;
		ip[IPV4_CHECKSUM] = ~folded((__u16)~ip[IPV4_CHECKSUM] + bytes); /* RFC 1624 */
	} else {
		ip[IPV6_LENGTH] += bytes;
	}
	set_long_word(&tcp[TCP_SEQ], long_word(&tcp[TCP_SEQ]) - bytes);
	tcp[TCP_SUM] = folded(tcp[TCP_SUM] + bytes);
}

/* What lies just before a segment, in bytes. */
struct earlier {
	__u32 kept;    /* that we have */
	__u32 wanted;  /* of those */
	__u32 unacked; /* all that is worth sending */
};

/* How many of them go in front of a segment with @size bytes of options and data. */
static inline __u32 prefix_size(struct earlier earlier, __u32 size, __u32 mss)
{
	const __u32 most = at_most(mss, LARGEST_BUNDLE), room = most > size ? most - size : 0;

	return at_most(at_most(earlier.kept, earlier.wanted), at_most(earlier.unacked, room));
}

#endif
